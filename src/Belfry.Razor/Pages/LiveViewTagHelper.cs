using Microsoft.AspNetCore.Mvc.Rendering;
using Microsoft.AspNetCore.Mvc.ViewFeatures;
using Microsoft.AspNetCore.Razor.TagHelpers;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Razor;

/// <summary>Fills an element with a record or a list, and keeps it up to date. Whoever is sent the page may follow it.</summary>
[HtmlTargetElement(Attributes = "live-view")]
public sealed class LiveViewTagHelper : TagHelper
{
    /// <summary>The name that was given to <c>AddView</c> or <c>AddList</c>.</summary>
    [HtmlAttributeName("live-view")]
    public string View { get; set; } = "";

    /// <summary>What a view of one record shows.</summary>
    [HtmlAttributeName("live-record")]
    public object? Record { get; set; }

    /// <summary>What a list shows at first.</summary>
    [HtmlAttributeName("live-records")]
    public IEnumerable<object>? Records { get; set; }

    /// <summary>Which list this is, if the view has a scope.</summary>
    [HtmlAttributeName("live-scope")]
    public object? Scope { get; set; }

    /// <summary>How many records a list shows at most. The last ones make way.</summary>
    [HtmlAttributeName("live-limit")]
    public int? Limit { get; set; }

    /// <summary>Set by Razor.</summary>
    [ViewContext]
    [HtmlAttributeNotBound]
    public ViewContext ViewContext { get; set; } = null!;

    /// <inheritdoc/>
    public override async Task ProcessAsync(TagHelperContext context, TagHelperOutput output)
    {
        ArgumentNullException.ThrowIfNull(output);
        var services = ViewContext.HttpContext.RequestServices;
        var view = services.GetService<LiveHtmlOptions>()?.Views.GetValueOrDefault(View)
            ?? throw Misuse("has not been added in AddLiveHtml()");
        var records = RecordsFor(view);
        var channel = LiveChannels.Of(view, ScopeFor(view, records));

        output.Attributes.SetAttribute("data-live-channel", channel);
        output.Attributes.SetAttribute("data-live-signature", await services.GetRequiredService<ChannelSigner>().SignAsync(channel));
        output.Attributes.SetAttribute("data-live-position", PagePositions.Of(ViewContext.HttpContext));
        if (Limit is { } limit)
        {
            output.Attributes.SetAttribute("data-live-limit", limit);
        }

        output.TagMode = TagMode.StartTagAndEndTag;
        output.Content.SetHtmlContent(await services.GetRequiredService<ViewRenderer>().RenderAsync(view, records));
    }

    private List<object> RecordsFor(LiveView view)
    {
        List<object> records = (view.IsList, Record, Records) switch
        {
            _ when Limit < 1 => throw Misuse("needs a live-limit of 1 or more"),
            (true, null, { } many) => [.. many],
            (false, { } one, null) => [one],
            _ => throw Misuse(view.IsList ? "is a list, and needs live-records alone" : "shows one record, and needs live-record alone"),
        };
        return records.TrueForAll(view.RecordType.IsInstanceOfType)
            ? [.. records.OrderBy(record => view.OrderOf?.Invoke(record)).Take(Limit ?? int.MaxValue)]
            : throw Misuse($"was given something other than a {view.RecordType.Name}");
    }

    // A wrong scope would give a page that looks right and never changes.
    private string? ScopeFor(LiveView view, List<object> records)
    {
        if (!view.IsList || view.ScopeOf is null)
        {
            return Scope is null ? view.ScopeOf?.Invoke(records[0]) : throw Misuse("takes no live-scope");
        }

        var scope = LiveView.TextOf(Scope ?? throw Misuse("needs a live-scope"));
        return records.TrueForAll(record => view.ScopeOf(record) == scope) ? scope : throw Misuse("was given a record from another scope");
    }

    private InvalidOperationException Misuse(string fault) => new($"The live view \"{View}\" {fault}.");
}
