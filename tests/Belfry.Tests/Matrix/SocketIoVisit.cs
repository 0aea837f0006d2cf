using System.Net;
using System.Text.Json;
using Belfry.Tests.Support;

namespace Belfry.Tests.Matrix;

/// <summary>A Socket.IO client that gives what happens to it as a <see cref="Listener"/> does.</summary>
internal sealed class SocketIoVisit : IDisposable
{
    /// <summary>Engine.IO's close packet, which is all that a polling client is told, has no cause.</summary>
    public const string Closed = "!closed";

    private readonly SocketIoWire _client;
    private string? _refusal;

    private SocketIoVisit(EngineIoWire engine) => _client = new(engine);

    private EngineIoWire Engine => _client.Engine;

    /// <summary>It has been connected or refused when this returns.</summary>
    public static async Task<SocketIoVisit> BeginAsync(TestHost host, Door door, Visitor visitor)
    {
        var visit = new SocketIoVisit(host.Own(new EngineIoWire(host, 4, visitor.Query.TrimStart('?'), visitor.Headers)));
        visit._refusal = await visit.ConnectAsync(door);
        return visit;
    }

    /// <returns>Null if it succeeded.</returns>
    public async Task<string?> RequestAsync(params object[] nameAndArguments)
    {
        if (_refusal is not null)
        {
            return _refusal;
        }

        var ack = (await _client.CallAsync(JsonSerializer.Serialize(nameAndArguments))).Data[0];
        return ack.GetProperty("ok").GetBoolean() ? null : Listener.ErrorOf(ack);
    }

    /// <summary>A message's data. An event with a name of its own is given whole.</summary>
    public async Task<string> NextAsync() => await Engine.NextTextAsync() switch
    {
        null => EndOf(),
        ['4', '5', ..] => "0x" + Convert.ToHexString((await Engine.NextAsync())!.Bytes!),
        ['4', '2', '[', '"', '/', ..] packet => Wire.Parse(packet[2..])[1].GetRawText(),
        var packet => packet,
    };

    public void Dispose() => Engine.Dispose();

    private string EndOf() => Engine.Socket is { } socket ? Listener.CloseOf(socket) : Closed;

    private async Task<string?> ConnectAsync(Door door)
    {
        if (await Engine.TryOpenAsync(onSocket: door == Door.SocketIoSocket) is var (status, body))
        {
            return status == HttpStatusCode.SwitchingProtocols ? EndOf() : $"!{(int)status} {(body is ['{', ..] ? Wire.Parse(body).Text("message") : body)}";
        }

        await Engine.SendAsync("40");
        return await NextAsync() switch
        {
            ['4', '0', ..] => null,
            ['4', '4', .. var json] when Wire.Parse(json) is var error => $"!{error.GetProperty("data").Raw("code")} {error.Text("message")}",
            var end => end,
        };
    }
}
