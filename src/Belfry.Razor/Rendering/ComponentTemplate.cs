using Microsoft.AspNetCore.Components;
using Microsoft.AspNetCore.Components.Web;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Razor;

/// <summary>A <c>.razor</c> component, rendered statically, with the record as a parameter.</summary>
internal sealed class ComponentTemplate(Type component, Type recordType) : ITemplate
{
    private readonly string _parameter = ParameterFor(component, recordType);

    public async Task<string> RenderAsync(object record, HttpContext context)
    {
        var services = context.RequestServices;
        var parameters = ParameterView.FromDictionary(new Dictionary<string, object?> { [_parameter] = record });
        await using var renderer = new HtmlRenderer(services, services.GetRequiredService<ILoggerFactory>());
        return await renderer.Dispatcher.InvokeAsync(async () => (await renderer.RenderComponentAsync(component, parameters)).ToHtmlString());
    }

    private static string ParameterFor(Type component, Type recordType) => component.GetProperties()
        .Where(property => Attribute.IsDefined(property, typeof(ParameterAttribute)) && property.PropertyType.IsAssignableFrom(recordType))
        .ToList() is [var only]
        ? only.Name
        : throw new InvalidOperationException($"{component.Name} needs exactly one [Parameter] that takes a {recordType.Name}.");
}
