using System.Collections.Concurrent;
using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>The handlers that <c>MapSocketIo</c> was given for one namespace. They are set up before the first client comes.</summary>
internal sealed class HandlerApplication(AppHost host, string name) : Application(host, name)
{
    public List<Handler> OnConnect { get; } = [];

    public List<Handler> OnAny { get; } = [];

    public List<Handler> OnDisconnect { get; } = [];

    public ConcurrentDictionary<string, Handler> ByEvent { get; } = new(StringComparer.Ordinal);

    public bool HasHandlers => OnConnect.Count + OnAny.Count + OnDisconnect.Count + ByEvent.Count > 0;

    public override async Task<Reply> ConnectAsync(AppClient client, Visit visit)
    {
        try
        {
            foreach (var handler in OnConnect)
            {
                await handler.InvokeAsync(client, visit, [(byte)'[', .. client.Data.Auth is [] ? "{}"u8 : client.Data.Auth, (byte)']']);
            }

            return default;
        }
        catch (RpcException error)
        {
            return Refuse("", error);
        }
    }

    public override async Task<Reply> HandleAsync(AppClient client, Visit visit, Packet packet)
    {
        var (arguments, wantsAck) = (packet.Arguments, packet.Id is not null);
        try
        {
            byte[]? ack = null;
            var named = ByEvent.GetValueOrDefault(packet.Name);
            foreach (var handler in OnAny)
            {
                byte[] both = [(byte)'[', .. JsonText.Quote(packet.Name), (byte)',', .. arguments, (byte)']'];
                ack = await handler.InvokeAsync(client, visit, both, wantsAck && named is null) ?? ack;
            }

            if (named is not null)
            {
                return new Reply(null, await named.InvokeAsync(client, visit, arguments, wantsAck));
            }

            return ack is null ? new Reply(Answers.UnknownEvent(packet.Name)) : new Reply(null, ack);
        }
        catch (RpcException error)
        {
            return Refuse(Refusal.Plain(packet.Name), error);
        }
    }

    public override async Task DisconnectAsync(AppClient client, string reason)
    {
        foreach (var handler in OnDisconnect)
        {
            await handler.InvokeAsync(client, null, [(byte)'[', .. JsonText.Quote(reason), (byte)']']);
        }
    }

    private Reply Refuse(string subject, RpcException error) => new(
        new Refusal(error.Code, subject, error.Message), error.Details is null ? null : JsonSerializer.SerializeToUtf8Bytes(error.Details, Host.Json.Options));
}
