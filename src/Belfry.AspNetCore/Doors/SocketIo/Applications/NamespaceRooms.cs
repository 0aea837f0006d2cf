using Belfry.Contract;
using Belfry.Engines;
using Belfry.Publishing;
using Belfry.Sessions;

namespace Belfry.SocketIo;

/// <summary>Whom an emit is for.</summary>
/// <param name="To">Rooms and clients' ids, or null for everyone in the namespace.</param>
/// <param name="Except">Rooms and clients' ids that are left out.</param>
/// <param name="Sender">The id of one more client that is left out. Unlike <paramref name="Except"/>, it costs the others nothing.</param>
internal sealed record Recipients(string[]? To, string[] Except, string? Sender)
{
    public static Recipients Everyone { get; } = new(null, [], null);
}

/// <summary>One namespace's rooms, which are the channels below <c>/rooms</c>. That one itself reaches all of its clients.</summary>
internal sealed class NamespaceRooms(string name, AppHost host)
{
    private long _emits;
    private long _emitsHeard;

    public string Namespace => name;

    public string Everyone { get; } = SocketIoOptions.ChannelOf(name);

    public string ChannelOf(string room) => $"{Everyone}/{ChannelName.SegmentFor(room)}";

    public bool Includes(Recipients recipients, Session session) =>
        session.PublicId != recipients.Sender
        && (recipients.To is null || Array.Exists(recipients.To, room => IsIn(room, session)))
        && !Array.Exists(recipients.Except, room => IsIn(room, session));

    /// <summary>Publishes so that each recipient gets one copy, on whatever node.</summary>
    /// <exception cref="BelfryException">It is refused.</exception>
    public async Task EmitAsync(Recipients recipients, byte[] data)
    {
        // Ids come last: no client has two, so each need only name the rooms before it.
        string[] channels = recipients.To is null ? [Everyone] : [.. recipients.To.Distinct().Select(ChannelOf).OrderBy(one => ChannelName.IsOwn(one))];
        List<string> heard = [.. recipients.Except.Select(ChannelOf)];
        List<Prepared> batch = [];
        foreach (var channel in channels)
        {
            var audience = heard.Count == 0 && recipients.Sender is null
                ? null
                : new MessageAudience { Except = recipients.Sender, UnlessHearing = heard.Count == 0 ? null : [.. heard] };
            batch.Add(await host.Broker.PrepareAsync(new Message(channel, data) { Audience = audience }, host.Emitter));
            heard.AddRange(ChannelName.IsOwn(channel) ? [] : [channel]);
        }

        var refusal = batch.Find(prepared => prepared.Refusal is not null).Refusal ?? await host.Broker.CommitAllAsync(batch);
        Interlocked.Increment(ref _emits);
        if (refusal is not null)
        {
            throw new BelfryException(refusal);
        }
    }

    /// <summary>
    /// Completes when all that this node has emitted is in the session's queue. What goes straight to the session after that,
    /// such as an ack, overtakes none of it.
    /// </summary>
    public async ValueTask SettleAsync(Session session)
    {
        var emits = Volatile.Read(ref _emits);
        if (emits > Volatile.Read(ref _emitsHeard) && session.Has(Everyone))
        {
            try
            {
                await host.Broker.CatchUpWithAsync(Everyone);
                Volatile.Write(ref _emitsHeard, emits);
            }
            catch (EngineException)
            {
                // The cluster is away, and the session will be told of a gap if it has missed anything.
            }
        }

        await session.SettleAsync();
    }

    private bool IsIn(string room, Session session) => ChannelOf(room) is var channel && session.Has(channel) && !ChannelName.BelongsToAnother(channel, session);
}
