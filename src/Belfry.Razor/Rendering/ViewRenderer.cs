using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Razor;

/// <summary>
/// Renders records for a page and for a change alike, and for nobody in particular: one rendering goes to every viewer, so
/// it must not see the user whose request happened to cause it.
/// </summary>
internal sealed partial class ViewRenderer(IServiceScopeFactory scopes, LiveHtmlOptions options)
{
    // Links are made by endpoint routing only in a request that has an endpoint.
    private static readonly Endpoint s_endpoint = new(null, null, "Live HTML");

    /// <summary>One element for each record, marked with what the script needs to find, compare and place it.</summary>
    public async Task<string> RenderAsync(LiveView view, IEnumerable<object> records)
    {
        await using var scope = scopes.CreateAsyncScope();
        var context = new DefaultHttpContext { RequestServices = scope.ServiceProvider, Request = { PathBase = options.PathBase } };
        context.SetEndpoint(s_endpoint);

        var html = new StringBuilder();
        foreach (var record in records)
        {
            var element = (await view.Template.RenderAsync(record, context)).Trim();
            if (RootTagName().Match(element) is not { Success: true, Length: var nameEnd } || !element.EndsWith('>'))
            {
                throw new InvalidOperationException($"The template of the live view \"{view.Name}\" must render one root element.");
            }

            html.Append(element, 0, nameEnd);
            Mark(html, "id", view.IdOf(record));
            Mark(html, "version", view.VersionOf?.Invoke(record).ToString(CultureInfo.InvariantCulture));
            Mark(html, "order", view.OrderOf?.Invoke(record).ToString(CultureInfo.InvariantCulture));
            html.Append(element.AsSpan(nameEnd));
        }

        return html.ToString();
    }

    private static void Mark(StringBuilder html, string name, string? value)
    {
        if (value is not null)
        {
            html.Append(CultureInfo.InvariantCulture, $" data-live-{name}=\"{HtmlEncoder.Default.Encode(value)}\"");
        }
    }

    [GeneratedRegex(@"^(?><!--.*?-->\s*)*<[a-zA-Z][^\s/>]*", RegexOptions.Singleline)]
    private static partial Regex RootTagName();
}
