using System.Collections.Immutable;
using System.Text.Json;
using System.Threading.Channels;

namespace Belfry.Client.Subscriptions;

/// <summary>Keeps a channel's members. It buffers nothing: a reader is told how they differ from what it last saw.</summary>
internal sealed class PresenceListener(string channel) : Listener(channel)
{
    private readonly Channel<bool> _changed = Channel.CreateBounded<bool>(1);
    private volatile ImmutableDictionary<string, ClientMember> _members = ImmutableDictionary<string, ClientMember>.Empty;

    public override bool WantsPresence => true;

    public ImmutableDictionary<string, ClientMember> Members => _members;

    /// <summary>Has an item whenever the members may have changed.</summary>
    public ChannelReader<bool> Changed => _changed.Reader;

    public Exception? Error { get; private set; }

    public override void OnStart(in Start start, bool wasAskedFor)
    {
        if (start.Members.ValueKind == JsonValueKind.Array && (wasAskedFor || IsAccepted))
        {
            IsServed = true;
            Set(_members.Clear().SetItems(
                start.Members.EnumerateArray()
                    .Select(json => new ClientMember(json)).Select(member => KeyValuePair.Create(member.User, member))));
        }
        else if (wasAskedFor)
        {
            End(new RefusedException(null, Pattern, "The server does not offer presence"));
        }
    }

    public override void Take(Delivery delivery)
    {
        if (delivery.Presence is "join" or "leave")
        {
            var member = new ClientMember(delivery.Parsed);
            Set(delivery.Presence == "join" ? _members.SetItem(member.User, member) : _members.Remove(member.User));
        }
    }

    protected override void OnEnded(Exception? error)
    {
        Error = error;
        _changed.Writer.TryComplete();
    }

    private void Set(ImmutableDictionary<string, ClientMember> members)
    {
        _members = members;
        _changed.Writer.TryWrite(true);
    }
}
