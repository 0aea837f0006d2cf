using System.Text.Json;
using Belfry.Client.Protocol;
using Belfry.Client.Subscriptions;

namespace Belfry.Client;

/// <summary>Someone who is in a channel: a user, over all their connections, or one anonymous connection.</summary>
public sealed class ClientMember
{
    internal ClientMember(JsonElement json) =>
        (User, Info, IsAnonymous) = (json.TextOf("user") ?? "", json.Field("info"), json.Field("anonymous").ValueKind == JsonValueKind.True);

    /// <summary>The user's id, or for an anonymous member <c>anonymous:</c> and its connection's public id.</summary>
    public string User { get; }

    /// <summary>The <c>info</c> claim of the token that it joined with; JSON's <c>null</c> if there was none.</summary>
    public JsonElement Info { get; }

    /// <summary>Whether it has no verified user.</summary>
    public bool IsAnonymous { get; }
}

/// <summary>A member came or went.</summary>
/// <param name="Member">Who.</param>
/// <param name="Joined">True if they came, false if they went.</param>
public sealed record ClientPresenceChange(ClientMember Member, bool Joined);

/// <summary>
/// Who is in a channel, kept up to date across reconnects. Its stream gives a join for each member who is there, and then
/// the changes. It is read once: leaving the loop leaves the channel, as disposing does.
/// </summary>
public sealed class ClientPresence : IAsyncEnumerable<ClientPresenceChange>, IAsyncDisposable
{
    private readonly Router _router;
    private readonly PresenceListener _listener;
    private bool _isRead;

    internal ClientPresence(Router router, PresenceListener listener) => (_router, _listener) = (router, listener);

    /// <summary>The members now, this client included, whether or not the stream is read.</summary>
    public IReadOnlyCollection<ClientMember> Members => [.. _listener.Members.Values];

    /// <inheritdoc/>
    /// <exception cref="BelfryClientException">The subscription was refused, or the client has stopped.</exception>
    public async IAsyncEnumerator<ClientPresenceChange> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        if (Interlocked.Exchange(ref _isRead, true))
        {
            throw new InvalidOperationException("Presence can be read only once. Watch again for another reader.");
        }

        try
        {
            var told = _listener.Members.Clear();
            await foreach (var _ in _listener.Changed.ReadAllAsync(cancellationToken).ConfigureAwait(false))
            {
                (var before, told) = (told, _listener.Members);
                var left =
                    before.Values.Where(member => !told.ContainsKey(member.User)).Select(member => new ClientPresenceChange(member, false));
                var joined =
                    told.Values.Where(member => !before.ContainsKey(member.User)).Select(member => new ClientPresenceChange(member, true));
                foreach (var change in left.Concat(joined))
                {
                    yield return change;
                }
            }

            if (_listener.Error is { } error)
            {
                throw error;
            }
        }
        finally
        {
            _router.Remove(_listener);
        }
    }

    /// <summary>Stops watching, and ends the reader's loop.</summary>
    public ValueTask DisposeAsync()
    {
        _router.Remove(_listener);
        return default;
    }
}
