using System.Text.Json;
using Belfry.Access;
using Microsoft.AspNetCore.WebUtilities;

namespace Belfry.SocketIo;

/// <summary>Has an HTTP backend handle one namespace. Nothing is posted twice: an event that may have been handled is never repeated.</summary>
internal sealed partial class BackendApplication(AppHost host, string name, SocketIoBackendOptions options, BackendClient backend, ILogger logger)
    : Application(host, name)
{
    private readonly RequestSigner _signer = new(options.Secret);

    public override Task<Reply> ConnectAsync(AppClient client, Visit visit) => AskAsync(client, "connect", "", Post(client, "connect"));

    public override Task<Reply> HandleAsync(AppClient client, Visit visit, Packet packet) =>
        AskAsync(client, "event", Refusal.Plain(packet.Name), Post(client, "event", packet));

    public override Task DisconnectAsync(AppClient client, string reason) => AskAsync(client, "disconnect", "", Post(client, "disconnect", reason: reason));

    // Only a 4xx is taken to be meant for the client: the body of a 5xx is where frameworks put their stack traces.
    private static Reply? RefusalIn(int status, byte[] body, string subject)
    {
        var json = status is >= 400 and < 500 && JsonText.DepthOf(body) > 0 ? body : [];
        var error = JsonText.StringOf(JsonText.Member(json, "error")) ?? (status is 401 or 403 ? "The backend refused it" : null);
        return error is null ? null : new Reply(new Refusal(status, subject, error), JsonText.Member(json, "data") is { IsEmpty: false } data ? data.ToArray() : null);
    }

    private static Dictionary<string, object?> FieldsOf(string query) =>
        QueryHelpers.ParseQuery(query).ToDictionary(field => field.Key, field => field.Value is [var only] ? only : (object)field.Value.ToArray());

    private byte[] Post(AppClient client, string type, Packet? packet = null, string? reason = null)
    {
        var data = client.Data;
        var json = default(PooledBuffer);
        json.AppendMember("{\"type\":"u8, type);
        json.AppendMember("\"namespace\":"u8, Rooms.Namespace);
        json.AppendMember("\"connection\":"u8, data.Id);
        json.AppendMember("\"user\":"u8, data.User);
        json.AppendMember("\"address\":"u8, data.Handshake.Address);
        json.AppendMember("\"auth\":"u8, data.Auth is [] ? "{}"u8 : data.Auth);
        json.AppendMember("\"query\":"u8, JsonSerializer.SerializeToUtf8Bytes(FieldsOf(data.Handshake.Query)));
        json.AppendMember("\"headers\":"u8, data.Handshake.Headers);
        json.AppendMember("\"recovered\":"u8, data.IsRecovered ? "true"u8 : []);
        json.AppendMember("\"state\":"u8, data.State);
        json.AppendMember("\"rooms\":"u8, JsonSerializer.SerializeToUtf8Bytes(client.CurrentRooms()));
        json.AppendMember("\"event\":"u8, packet?.Name);
        json.AppendMember("\"args\":"u8, (packet?.Arguments).AsSpan());
        json.AppendMember("\"reason\":"u8, reason);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    private async Task<Reply> AskAsync(AppClient client, string type, string subject, byte[] post)
    {
        try
        {
            var (status, body) = await backend.PostAsync("socketio", options.Url!, _signer, $"sio_{Guid.NewGuid():N}", post, Host.Timeout);
            if (status is >= 200 and < 300)
            {
                return await ApplyAsync(client, BackendAnswer.Parse(UnicodeText.ToUtf8(body)));
            }

            return RefusalIn(status, body, subject) ?? throw new HttpRequestException($"The answer was {status}, and not an error of the application.");
        }
        catch (Exception error) when (error is HttpRequestException or FormatException or BelfryException)
        {
            if (!Host.IsStopping || error is not BelfryException)
            {
                LogFailed(type, error.Message);
            }

            return Reply.Failed(new Refusal(503, subject, "The backend is unavailable"));
        }
    }

    private async Task<Reply> ApplyAsync(AppClient client, BackendAnswer answer)
    {
        client.Data.State = answer.State ?? client.Data.State;
        foreach (var room in answer.Join)
        {
            await client.Public.JoinAsync(room);
        }

        foreach (var room in answer.Leave)
        {
            await client.Public.LeaveAsync(room);
        }

        foreach (var emit in answer.Emit)
        {
            await EmitAsync(client, emit);
        }

        if (answer.Disconnects)
        {
            client.Dismiss();
        }

        return new Reply(null, answer.Ack);
    }

    private async Task EmitAsync(AppClient client, BackendEmit emit)
    {
        if (emit.IsForEveryone || emit.Rooms is not null)
        {
            var recipients = new Recipients(emit.Rooms?.ToArray(), [], emit.SkipsClient ? client.Data.Id : null);
            await Rooms.EmitAsync(recipients, EventData.Of(emit.Name, emit.Arguments));
        }
        else if (!emit.SkipsClient)
        {
            await client.RunAsync(new ClientCommand(CommandKind.Emit, emit.Name, emit.Arguments));
        }
    }

    [LoggerMessage(LogLevel.Warning, "The Socket.IO backend did not handle a post of type {Type}. {Reason}")]
    private partial void LogFailed(string type, string reason);
}
