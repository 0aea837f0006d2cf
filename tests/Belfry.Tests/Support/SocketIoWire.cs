using System.Text.Json;
using System.Text.RegularExpressions;

namespace Belfry.Tests.Support;

/// <summary>How a Socket.IO client is connected. Which carrier has its socket is the host's choice.</summary>
public enum SocketIoLink
{
    Polling,
    Socket,
    Upgraded,
}

/// <summary>A Socket.IO packet from the server.</summary>
/// <param name="Text">As it came, with the <c>4</c> of its Engine.IO packet, such as <c>42["said","hi"]</c>.</param>
/// <param name="Type">0 connect, 1 disconnect, 2 event, 3 ack, 4 connect error, 5 binary event, 6 binary ack.</param>
/// <param name="Namespace">Such as <c>/</c>.</param>
/// <param name="Id">The ack that it asks for, or is.</param>
/// <param name="Json">What follows all of that.</param>
/// <param name="Attachments">The binary packets that followed it.</param>
internal sealed record SocketIoPacket(string Text, int Type, string Namespace, long? Id, string Json, byte[][] Attachments)
{
    public JsonElement Data => Wire.Parse(Json);
}

/// <summary>A Socket.IO client that shows what is on the wire. It answers pings while a test waits for a packet.</summary>
internal sealed partial class SocketIoWire(EngineIoWire engine)
{
    private readonly Queue<SocketIoPacket> _passedOver = new();
    private int _lastAckId;

    public EngineIoWire Engine => engine;

    /// <summary>The <c>sid</c> in the latest connect reply. Version 3 is told none.</summary>
    public string? Id { get; private set; }

    /// <summary>A connection with no namespace yet, although in version 3 the server connects <c>/</c> unasked.</summary>
    public static Task<SocketIoWire> OpenAsync(
        TestHost host, SocketIoLink link = SocketIoLink.Socket, int version = 4, string query = "", params (string Name, string Value)[] headers) =>
        OpenAsync(new EngineIoWire(host, version, query, headers), link);

    public static async Task<SocketIoWire> OpenAsync(EngineIoWire engine, SocketIoLink link = SocketIoLink.Socket)
    {
        await engine.Host.Own(engine).OpenAsync(onSocket: link == SocketIoLink.Socket);
        if (link == SocketIoLink.Upgraded)
        {
            await engine.UpgradeAsync();
        }

        return new SocketIoWire(engine);
    }

    /// <summary>A client that is connected to <c>/</c>.</summary>
    public static async Task<SocketIoWire> ConnectAsync(
        TestHost host, SocketIoLink link = SocketIoLink.Socket, int version = 4, string auth = "", string query = "",
        params (string Name, string Value)[] headers)
    {
        var client = await OpenAsync(host, link, version, query, headers);
        await client.JoinAsync("/", auth);
        return client;
    }

    /// <summary>Connects a namespace, which must succeed.</summary>
    public async Task<SocketIoPacket> JoinAsync(string name = "/", string auth = "")
    {
        var reply = await TryJoinAsync(name, auth);
        Assert.True(reply.Type == 0, reply.Text);
        return reply;
    }

    /// <param name="name">In version 3 it may end with a query.</param>
    /// <param name="auth">A JSON object, or nothing.</param>
    /// <returns>The connect reply or the connect error.</returns>
    public async Task<SocketIoPacket> TryJoinAsync(string name = "/", string auth = "")
    {
        if (engine.Version == 4 || name != "/")
        {
            await engine.SendAsync($"40{Prefix(name)}{auth}");
        }

        var reply = await NextAsync(packet => packet.Type is 0 or 4 && packet.Namespace == name.Split('?')[0]);
        Id = reply is { Type: 0, Json: not "" } ? reply.Data.Text("sid") : Id;
        return reply;
    }

    public Task LeaveAsync(string name = "/") => engine.SendAsync($"41{Prefix(name)}");

    /// <param name="json">The array of the event's name and its arguments.</param>
    /// <param name="name">The namespace.</param>
    /// <param name="attachments">What the placeholders in it stand for.</param>
    public Task EmitAsync(string json, string name = "/", params byte[][] attachments) => SendAsync(2, name, null, json, attachments);

    /// <summary>Emits with an ack id, which it returns, and does not wait.</summary>
    public async Task<long> AskAsync(string json, string name = "/", params byte[][] attachments)
    {
        var id = ++_lastAckId;
        await SendAsync(2, name, id, json, attachments);
        return id;
    }

    /// <summary>Emits, and returns the ack. What arrives before that is kept for <see cref="NextAsync()"/>.</summary>
    public async Task<SocketIoPacket> CallAsync(string json, string name = "/", params byte[][] attachments)
    {
        var id = await AskAsync(json, name, attachments);
        return await NextAsync(packet => packet.Type is 3 or 6 && packet.Id == id);
    }

    /// <summary>Answers an event of the server's that asked for an ack.</summary>
    public Task AckAsync(SocketIoPacket asked, string json, params byte[][] attachments) => SendAsync(3, asked.Namespace, asked.Id, json, attachments);

    /// <summary>Subscribes, which must succeed, and returns the ack's object.</summary>
    public async Task<JsonElement> SubscribeAsync(string pattern, string? options = null, string name = "/")
    {
        var ack = await CallAsync($"""["/meta/subscribe",{JsonSerializer.Serialize(pattern)}{(options is null ? "" : $",{options}")}]""", name);
        Assert.True(ack.Data[0].GetProperty("ok").GetBoolean(), ack.Text);
        return ack.Data[0];
    }

    /// <summary>Returns the ack's object, whatever it says.</summary>
    public async Task<JsonElement> PublishAsync(string channel, string data, string name = "/") =>
        (await CallAsync($"[{JsonSerializer.Serialize(channel)},{data}]", name)).Data[0];

    public async Task<SocketIoPacket> NextAsync() => _passedOver.TryDequeue(out var packet) ? packet : await ReadAsync() ?? throw Ended();

    /// <summary>The next packets, as they were written.</summary>
    public async Task<string[]> NextTextsAsync(int count)
    {
        var texts = new string[count];
        for (var i = 0; i < count; i++)
        {
            texts[i] = (await NextAsync()).Text;
        }

        return texts;
    }

    public async Task<string> NextTextAsync() => (await NextAsync()).Text;

    /// <summary>Shows, by a round trip, that it is connected and that nothing was waiting for it.</summary>
    public async Task AssertNothingAsync(string name = "/")
    {
        await CallAsync("""["/meta/unsubscribe","/nothing"]""", name);
        Assert.Empty(_passedOver.Select(packet => packet.Text));
    }

    /// <summary>Reads until the server ends the connection, and returns the packets that had not been taken.</summary>
    public async Task<string[]> ClosedAsync()
    {
        while (await ReadAsync() is { } packet)
        {
            _passedOver.Enqueue(packet);
        }

        return await NextTextsAsync(_passedOver.Count);
    }

    private static string Prefix(string name) => name == "/" ? "" : $"{name},";

    [GeneratedRegex(@"\A4(?<type>\d)((?<count>\d+)-)?((?<name>/[^,]*),)?(?<id>\d+)?(?<json>.*)\z", RegexOptions.Singleline)]
    private static partial Regex Form();

    private InvalidOperationException Ended() =>
        new($"The server ended the connection: {engine.Socket?.CloseStatus} {engine.Socket?.CloseStatusDescription} {string.Join(' ', _passedOver.Select(packet => packet.Text))}");

    private Task SendAsync(int type, string name, long? id, string json, byte[][] attachments) => engine.SendAsync(
    [
        new EngineIoPacket($"4{(attachments is [] ? $"{type}" : $"{type + 3}{attachments.Length}-")}{Prefix(name)}{id}{json}"),
        .. attachments.Select(bytes => new EngineIoPacket(null, bytes)),
    ]);

    private async Task<SocketIoPacket> NextAsync(Func<SocketIoPacket, bool> isWanted)
    {
        while (await ReadAsync() is { } packet)
        {
            if (isWanted(packet))
            {
                return packet;
            }

            _passedOver.Enqueue(packet);
        }

        throw Ended();
    }

    private async Task<SocketIoPacket?> ReadAsync()
    {
        string? text;
        while ((text = await engine.NextTextAsync()) == "2")
        {
            await engine.TrySendAsync([new("3")]);
        }

        if (text is null)
        {
            return null;
        }

        var parts = Form().Match(text).Groups;
        Assert.True(parts[0].Success, $"Not a Socket.IO packet: {text}");
        var attachments = new byte[Number("count") ?? 0][];
        for (var i = 0; i < attachments.Length; i++)
        {
            attachments[i] = Assert.IsType<byte[]>((await engine.NextAsync())?.Bytes);
        }

        return new(text, (int)Number("type")!, parts["name"].Success ? parts["name"].Value : "/", Number("id"), parts["json"].Value, attachments);

        long? Number(string part) => parts[part].Success ? long.Parse(parts[part].Value, null) : null;
    }
}
