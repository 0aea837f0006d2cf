using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.Abstractions;
using Microsoft.AspNetCore.Mvc.ModelBinding;
using Microsoft.AspNetCore.Mvc.Razor;
using Microsoft.AspNetCore.Mvc.Rendering;
using Microsoft.AspNetCore.Mvc.ViewFeatures;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Belfry.Razor;

/// <summary>A <c>.cshtml</c> partial, whose model is the record.</summary>
internal sealed class PartialTemplate : ITemplate
{
    private readonly string _name;

    public PartialTemplate(string partial)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(partial);
        _name = partial;
    }

    public async Task<string> RenderAsync(object record, HttpContext context)
    {
        var services = context.RequestServices;
        var action = new ActionContext(context, new RouteData(), new ActionDescriptor());
        var engine = services.GetRequiredService<IRazorViewEngine>();
        var byPath = engine.GetView(executingFilePath: null, _name, isMainPage: false);
        var view = byPath.View ?? engine.FindView(action, _name, isMainPage: false).EnsureSuccessful(byPath.SearchedLocations).View!;

        var data = new ViewDataDictionary(services.GetRequiredService<IModelMetadataProvider>(), action.ModelState) { Model = record };
        var tempData = services.GetRequiredService<ITempDataDictionaryFactory>().GetTempData(context);
        var helpers = services.GetRequiredService<IOptions<MvcViewOptions>>().Value.HtmlHelperOptions;
        await using var html = new StringWriter();
        await view.RenderAsync(new ViewContext(action, view, data, tempData, html, helpers));
        return html.ToString();
    }
}
