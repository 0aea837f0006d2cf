using System.Globalization;
using Microsoft.AspNetCore.Routing.Patterns;

namespace Belfry.Rooms;

/// <summary>A channel name in the syntax of a route, such as <c>/rooms/{room}</c>.</summary>
internal sealed class ChannelTemplate(string template)
{
    private readonly RoutePattern _pattern = RoutePatternFactory.Parse(template);

    /// <summary>The name with the request's route values put in. A segment that comes out empty is left out.</summary>
    public string Fill(HttpContext context) => "/" + string.Join('/', _pattern.PathSegments
        .Select(segment => string.Concat(segment.Parts.Select(part => TextOf(part, context.Request))))
        .Where(segment => segment.Length > 0));

    private string? TextOf(RoutePatternPart part, HttpRequest request) => part switch
    {
        RoutePatternLiteralPart literal => literal.Content,
        RoutePatternSeparatorPart separator => separator.Content,
        RoutePatternParameterPart parameter => Convert.ToString(ValueOf(parameter, request), CultureInfo.InvariantCulture),
        _ => null,
    };

    // Taking a misspelt name for an empty value would put every visitor into one room.
    private object? ValueOf(RoutePatternParameterPart parameter, HttpRequest request) =>
        request.RouteValues.TryGetValue(parameter.Name, out var value) || parameter.IsOptional || parameter.IsCatchAll
            ? value
            : parameter.Default
                ?? throw new InvalidOperationException($"The channel {template} needs the value {parameter.Name}, which its route does not give.");
}
