using System.IO.Pipelines;
using Belfry.Contract;
using Belfry.Publishing;
using Belfry.Rpc;
using Belfry.Telemetry;
using Belfry.Transport.Native;

namespace Belfry.SocketIo;

/// <summary>The events whose names start with a slash: subscribing, publishing and calls.</summary>
internal sealed class ChannelEvents(BrokerApi broker)
{
    private const string Subscribe = "/meta/subscribe", Unsubscribe = "/meta/unsubscribe";

    private static readonly Refusal s_severalArguments = Refusal.BadField("data", "one argument");

    public async ValueTask HandleAsync(SocketIoConnection connection, SocketIoSession client, Packet packet)
    {
        var asker = new Asker(connection, client, packet.Id, packet.Name);
        await client.BeginRequestAsync();
        try
        {
            var refusal = Check(packet);
            if (refusal is null && packet.Name is not (Subscribe or Unsubscribe))
            {
                await (Tracing.IsOn ? PublishTracedAsync(asker, packet) : PublishAsync(asker, packet));
                return;
            }

            await client.Window.Pending;
            await (refusal is null ? ChangeSubscriptionAsync(asker, packet) : asker.FinishAsync(refusal));
        }
        finally
        {
            client.EndRequest();
        }
    }

    private static Refusal? ReadSubscription(Packet packet, out string pattern, out byte[] options)
    {
        packet.ReadArguments(out var first, out var second);
        var name = JsonText.StringOf(first);
        (pattern, options) = (ChannelName.Normalize(name ?? ""), second is [(byte)'{', ..] ? second.ToArray() : []);
        if (name is null)
        {
            return first.IsEmpty ? Refusal.Missing("subscription") : Refusal.BadField("subscription", "a string");
        }

        return second is [] or [(byte)'{', ..] || second.SequenceEqual("null"u8) ? null : Refusal.BadField("options", "an object");
    }

    private static Refusal? ReadMessage(Packet packet, out Message message)
    {
        var count = packet.ReadArguments(out var data, out _);
        var isBareCall = count == 0 && RpcMethods.IsCall(packet.Name);
        message = new Message(packet.Name, isBareCall ? RpcOutcome.Nothing.Data! : data.ToArray());
        return count switch
        {
            0 when !isBareCall => Refusal.Missing("data"),
            > 1 => s_severalArguments,
            _ => null,
        };
    }

    private Refusal? Check(in Packet packet)
    {
        if (packet.Depth > broker.Limits.MaxJsonDepth)
        {
            return Refusal.TooDeep(broker.Limits);
        }

        return packet.Name.StartsWith('/') ? null : Answers.UnknownEvent(packet.Name);
    }

    private async ValueTask ChangeSubscriptionAsync(Asker asker, Packet packet)
    {
        var session = asker.Client.Session;
        var refusal = ReadSubscription(packet, out var pattern, out var options);
        asker = asker with { Subscription = pattern };

        // It would otherwise hear what the application emits to everyone except that room.
        if (packet.Name == Unsubscribe && asker.Client.App?.HasJoined(pattern) == true)
        {
            refusal ??= new Refusal(403, Refusal.Plain(pattern), "Only the application can take a client out of a room that it has put it in");
        }

        if (refusal is not null || packet.Name == Unsubscribe)
        {
            await asker.FinishAsync(refusal ?? await broker.UnsubscribeAsync(session, pattern));
            return;
        }

        var subscribed = await broker.SubscribeAsync(session, pattern, options);
        await (subscribed.Refusal is null ? asker.AnswerAsync(Answers.Of(subscribed)) : asker.FinishAsync(subscribed.Refusal));
        subscribed.Start();
    }

    private async ValueTask PublishTracedAsync(Asker asker, Packet packet)
    {
        var who = Requester.Of(asker.Client.Session);
        var span = RpcMethods.IsCall(packet.Name) ? Tracing.StartRequest(Tracing.Call, who) : Tracing.StartRequest(Tracing.Publish, who, packet.Name);
        try
        {
            await PublishAsync(asker, packet);
        }
        finally
        {
            span?.EndAfter(asker.Window.Pending);
        }
    }

    private async ValueTask PublishAsync(Asker asker, Packet packet)
    {
        var who = Requester.Of(asker.Client.Session);
        if (ReadMessage(packet, out var message) is { } malformed)
        {
            await broker.CommitAsync(asker, new Prepared(null, malformed.Of(who.Identity?.UserId, packet.Name)));
            return;
        }

        if (!broker.TryScreen(who, out var request))
        {
            (message, request) = await broker.ScreenAsync(message, who);
        }

        if (!RpcMethods.IsCall(message.Channel))
        {
            await broker.CommitAsync(asker, await broker.PrepareAsync(message, request));
            return;
        }

        await asker.Window.Pending;
        if (request.Failure is not null || broker.FindMethod(message.Channel) is not { } method)
        {
            await asker.FinishAsync(request.Failure ?? RpcMethods.Unknown(message.Channel));
            return;
        }

        asker.Client.CountCalls(1);
        broker.StartCall(asker.Client.Session, new Call(method, request.Who with { Ext = default }, message.Data, asker with { Name = method.Channel }));
    }

    /// <summary>Whoever sent one event, and how to ack it if it asked for that.</summary>
    private readonly record struct Asker(SocketIoConnection Connection, SocketIoSession Client, long? Id, string Name) : IPublishSender
    {
        public string? Subscription { get; init; }

        public ref PublishWindow Window => ref Client.Window;

        private BrokerApi Broker => Connection.Host.Broker;

        // These clients have no keys with which to retry safely, so nothing need wait for a retry.
        public bool IsSetBackBy(Refusal refusal) => false;

        public ValueTask FinishAsync(Refusal? refusal)
        {
            if (refusal is not null)
            {
                return FailAsync(refusal, default);
            }

            if (Id is null)
            {
                return default;
            }

            if (Broker.HasOutgoingHooks)
            {
                return AnswerAfterHooksAsync(Answers.Ok.ToArray());
            }

            Connection.Send(Client.Namespace.Prefix, PacketType.Ack, Id, Answers.Ok);
            return default;
        }

        public ValueTask FailAsync(Refusal refusal, ReadOnlySpan<byte> details)
        {
            // An event that nothing handles is no request, unless it asks for an answer.
            if (Id is not null || refusal.Code != 404)
            {
                Broker.CountRefusal(refusal.Of(Client.Session.UserId));
            }

            return AnswerAsync(Answers.Of(refusal, details));
        }

        public ValueTask AnswerAsync(byte[] arguments)
        {
            if (Id is not null && Broker.HasOutgoingHooks)
            {
                return AnswerAfterHooksAsync(arguments);
            }

            Send(arguments);
            return default;
        }

        private async ValueTask AnswerAfterHooksAsync(byte[] arguments)
        {
            Client.CountAcksInHooks(1);
            try
            {
                Send(await Broker.ScreenAnswerAsync(Client.Session, Name.StartsWith('/') ? Name : "", Subscription, arguments));
            }
            finally
            {
                Client.CountAcksInHooks(-1);
            }
        }

        private void Send(byte[]? arguments)
        {
            if (Id is { } id && arguments is not null)
            {
                Connection.SendAck(Client.Namespace.Prefix, id, new Payload(Payload.Encode(arguments)));
            }
        }
    }

    private sealed class Call(RpcMethod method, Requester who, byte[] data, Asker asker) : RpcCall(method, who, data)
    {
        private readonly EventLoop? _loop = EventLoop.Current;

        public override void OnItsLoop(Action<object?> work, object state) => (_loop ?? PipeScheduler.Inline).Schedule(work, state);

        protected override void OnAnswered(in RpcOutcome outcome) => _ = AnswerAsync(outcome);

        private async Task AnswerAsync(RpcOutcome outcome)
        {
            await (outcome.Refusal is { } refusal ? asker.FailAsync(refusal, outcome.Data) : asker.AnswerAsync(Answers.Of(null, outcome.Data)));
            asker.Client.CountCalls(-1);
        }
    }
}
