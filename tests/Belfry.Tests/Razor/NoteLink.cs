using Belfry.Tests.Razor;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.ApplicationParts;
using Microsoft.AspNetCore.Mvc.Razor;
using Microsoft.AspNetCore.Mvc.Razor.Internal;
using Microsoft.AspNetCore.Razor.Hosting;
using Microsoft.Extensions.DependencyInjection;

[assembly: RazorCompiledItem(typeof(NoteLink), "mvc.1.0.view", NoteLink.Path)]

namespace Belfry.Tests.Razor;

/// <summary>A partial outside any Shared folder, in the form that Razor compiles one to. This project has no Razor compiler.</summary>
internal sealed class NoteLink : RazorPage<Note>
{
    public new const string Path = "/Notes/_Link.cshtml";

    [RazorInject]
    public IUrlHelper Url { get; private set; } = null!;

    public static void AddTo(IServiceCollection services)
    {
        services.AddMvcCore().AddRazorViewEngine().PartManager.ApplicationParts.Add(new CompiledRazorAssemblyPart(typeof(NoteLink).Assembly));

        // Views bring data protection, which would write a key in the home folder.
        services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(AppContext.BaseDirectory).CreateSubdirectory("view-keys"));
    }

    public override Task ExecuteAsync()
    {
        WriteLiteral($"""<a href="{Url.RouteUrl("note", new { id = Model.Text })}"><img src="{Href("~/note.svg")}"></a>""");
        return Task.CompletedTask;
    }
}
