using System.Text.Json;
using Belfry.Razor;

namespace Belfry;

/// <summary>
/// Changes every page that shows a record; get it from dependency injection. Call it after the change is stored.
/// Its calls cannot be cancelled, because other people's pages must follow even if the request that made the change is aborted.
/// </summary>
public sealed class LiveHtml
{
    private readonly LiveHtmlOptions _options;
    private readonly ViewRenderer _renderer;
    private readonly BelfryServer _belfry;

    internal LiveHtml(LiveHtmlOptions options, ViewRenderer renderer, BelfryServer belfry) =>
        (_options, _renderer, _belfry) = (options, renderer, belfry);

    /// <summary>Adds the record to the lists that it belongs in, unless it has just been added or removed.</summary>
    /// <param name="record">As it was stored.</param>
    /// <param name="cancellationToken">Stops the wait, but not the change: pages must learn of what has been stored.</param>
    /// <exception cref="BelfryException">The change could not be published.</exception>
    public Task CreatedAsync(object record, CancellationToken cancellationToken = default) =>
        PublishAsync("created", record, ViewsOf(record).Where(view => view.IsList)).WaitAsync(cancellationToken);

    /// <summary>Renders the record anew wherever it is shown, unless a higher version is there already.</summary>
    /// <param name="record">As it was stored.</param>
    /// <param name="cancellationToken">Stops the wait, but not the change: pages must learn of what has been stored.</param>
    /// <exception cref="BelfryException">The change could not be published.</exception>
    public Task UpdatedAsync(object record, CancellationToken cancellationToken = default)
    {
        var views = ViewsOf(record);
        return views.TrueForAll(view => view.VersionOf is not null) ? PublishAsync("updated", record, views).WaitAsync(cancellationToken)
            : throw new InvalidOperationException(
                $"Give Records<{record.GetType().Name}>() a version. Without one, an older update could overwrite a newer one.");
    }

    /// <summary>Takes the record out of every page, for good: its id must not be used again.</summary>
    /// <param name="record">As it was stored.</param>
    /// <param name="cancellationToken">Stops the wait, but not the change: pages must learn of what has been stored.</param>
    /// <exception cref="BelfryException">The change could not be published.</exception>
    public Task RemovedAsync(object record, CancellationToken cancellationToken = default) =>
        PublishAsync("removed", record, ViewsOf(record)).WaitAsync(cancellationToken);

    private List<LiveView> ViewsOf(object record)
    {
        ArgumentNullException.ThrowIfNull(record);
        return _options.Views.Values.Where(view => view.RecordType.IsInstanceOfType(record)).ToList() is [_, ..] views ? views
            : throw new InvalidOperationException($"No live view shows a {record.GetType().Name}. Add one in AddLiveHtml().");
    }

    // Side by side, so that a template which throws does not keep the change from the other views.
    private Task PublishAsync(string type, object record, IEnumerable<LiveView> views) => Task.WhenAll(views.Select(async view =>
    {
        var html = type == "removed" ? null : await _renderer.RenderAsync(view, [record]);

        // The host's JSON options might rename the fields that the script reads.
        var change = JsonSerializer.SerializeToUtf8Bytes(new { type, id = view.IdOf(record), html });
        var channel = LiveChannels.Of(view, view.ScopeOf?.Invoke(record));

        // A removal can overtake its creation, and a page rendered between the two would hear only of the creation. So they
        // share an idempotency key, and the engine drops whichever is second.
        if (view.IsList && type != "updated")
        {
            await _belfry.PublishJsonAsync(channel, change, new PublishOptions { Key = Secrets.Fingerprint(view.IdOf(record)) });
        }

        // A removal must not be the one that is dropped. Pages do not mind hearing of it twice.
        if (type != "created")
        {
            await _belfry.PublishJsonAsync(channel, change);
        }
    }));
}
