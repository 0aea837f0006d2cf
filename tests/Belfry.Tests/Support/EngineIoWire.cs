using System.Buffers;
using System.Net;
using System.Net.WebSockets;
using System.Text;
using System.Text.Json;
using Belfry.Tests.Transport;

namespace Belfry.Tests.Support;

/// <summary>One Engine.IO packet: text that begins with its type, or an attachment's bytes.</summary>
internal sealed record EngineIoPacket(string? Text, byte[]? Bytes = null);

/// <summary>
/// Engine.IO 3 or 4, with none of the server's code. It does nothing in the background: it polls, or reads its socket, only
/// while a test waits for a packet.
/// </summary>
internal sealed class EngineIoWire(TestHost host, int version = 4, string query = "", params (string Name, string Value)[] headers) : IDisposable
{
    private readonly Queue<EngineIoPacket> _polled = new();
    private readonly CancellationTokenSource _cut = new();

    /// <summary>The node that the next request goes to.</summary>
    public TestHost Host { get; set; } = host;

    public string Path { get; init; } = "/socket.io/";

    public (string Name, string Value)[] Headers { get; set; } = headers;

    public bool Compresses { get; init; }

    /// <summary>Without this, version 3 is given its attachments in a form that only <see cref="TestHost.Http"/> can read.</summary>
    public bool AsksForBase64 { get; init; } = version == 3;

    public int Version => version;

    /// <summary>The JSON of the open packet.</summary>
    public JsonElement Opening { get; private set; }

    public string? Sid { get; private set; }

    /// <summary>Null while it polls.</summary>
    public ClientWebSocket? Socket { get; private set; }

    public string Url(string transport = "polling") =>
        $"{Path}?EIO={version}&transport={transport}{(Sid is not null ? $"&sid={Sid}" : AsksForBase64 ? "&b64=1" : "")}{(query is "" ? "" : $"&{query}")}";

    public async Task OpenAsync(bool onSocket) => Assert.Null(await TryOpenAsync(onSocket));

    /// <returns>Null, or the answer that refused it. For a socket that was accepted and then closed, that is a 101.</returns>
    public async Task<(HttpStatusCode Status, string Body)?> TryOpenAsync(bool onSocket)
    {
        Socket = onSocket ? await OpenSocketAsync() : null;
        var answer = onSocket ? (Status: HttpStatusCode.SwitchingProtocols, Body: "") : await RequestAsync(HttpMethod.Get);
        var open = answer.Status == HttpStatusCode.OK ? Assert.Single(Split(answer.Body)).Text : onSocket ? await NextTextAsync() : null;
        if (open is null)
        {
            return answer;
        }

        Assert.StartsWith("0{", open);
        Opening = Wire.Parse(open[1..]);
        Sid = Opening.Text("sid");
        return null;
    }

    /// <summary>A socket that has said nothing. Once there is a <see cref="Sid"/>, it is one to upgrade to.</summary>
    public async Task<ClientWebSocket> OpenSocketAsync()
    {
        var socket = Host.Own(new ClientWebSocket { Options = { Proxy = null, CollectHttpResponseDetails = true } });
        socket.Options.RemoteCertificateValidationCallback = TestCertificate.IsIt;
        socket.Options.DangerousDeflateOptions = Compresses ? new WebSocketDeflateOptions() : null;
        Array.ForEach(Headers, header => socket.Options.SetRequestHeader(header.Name, header.Value));
        await socket.ConnectAsync(new Uri($"{(Host.Url.Scheme == "https" ? "wss" : "ws")}://{Host.Url.Authority}{Url("websocket")}"), default).InTime();
        return socket;
    }

    public async Task<ClientWebSocket> ProbeAsync()
    {
        var socket = await OpenSocketAsync();
        await SendAsync(socket, "2probe");
        Assert.Equal("3probe", (await ReadAsync(socket))?.Text);
        return socket;
    }

    /// <param name="socket">One from <see cref="ProbeAsync"/> or <see cref="OpenSocketAsync"/>. By default a new one is probed.</param>
    public async Task UpgradeAsync(ClientWebSocket? socket = null)
    {
        Socket = socket ?? await ProbeAsync();
        await SendAsync("5");
    }

    /// <summary>Sends packets as frames, or in one POST that must be accepted.</summary>
    public Task SendAsync(params string[] packets) => SendAsync([.. packets.Select(packet => new EngineIoPacket(packet))]);

    public async Task SendAsync(IReadOnlyList<EngineIoPacket> packets) => Assert.Equal((HttpStatusCode.OK, "ok"), await TrySendAsync(packets));

    /// <returns>The answer to the POST. On a socket it is always the good one.</returns>
    public async Task<(HttpStatusCode Status, string Body)> TrySendAsync(IReadOnlyList<EngineIoPacket> packets)
    {
        if (Socket is null)
        {
            var texts = packets.Select(packet => packet.Text ?? (version == 3 ? "b4" : "b") + Convert.ToBase64String(packet.Bytes!));
            return await PostAsync(version == 3 ? string.Concat(texts.Select(text => $"{text.Length}:{text}")) : string.Join('\x1e', texts));
        }

        foreach (var (text, bytes) in packets)
        {
            await (text is not null
                ? SendAsync(Socket, text)
                : Socket.SendAsync(version == 3 ? (byte[])[4, .. bytes!] : bytes!, WebSocketMessageType.Binary, true, default).InTime());
        }

        return (HttpStatusCode.OK, "ok");
    }

    public static Task SendAsync(WebSocket socket, string text) =>
        socket.SendAsync(Encoding.UTF8.GetBytes(text), WebSocketMessageType.Text, true, default).InTime();

    public Task<(HttpStatusCode Status, string Body)> PostAsync(string body) => RequestAsync(HttpMethod.Post, new StringContent(body));

    public async Task<(HttpStatusCode Status, string Body)> RequestAsync(HttpMethod method, HttpContent? content = null)
    {
        using var request = new HttpRequestMessage(method, Url()) { Content = content };
        Array.ForEach(Headers, header => request.Headers.TryAddWithoutValidation(header.Name, header.Value));
        using var response = await Host.Http.SendAsync(request, _cut.Token);
        return (response.StatusCode, await response.Content.ReadAsStringAsync());
    }

    /// <summary>The packets of one poll, which must succeed.</summary>
    public async Task<EngineIoPacket[]> PollAsync()
    {
        var (status, body) = await RequestAsync(HttpMethod.Get);
        Assert.True(status == HttpStatusCode.OK, $"{status}: {body}");
        return [.. Split(body)];
    }

    /// <summary>The next packet but for noops, or null once the server has ended the connection.</summary>
    public async Task<EngineIoPacket?> NextAsync()
    {
        while (true)
        {
            if (_polled.Count == 0 && Socket is not null)
            {
                return await ReadAsync(Socket);
            }

            if (_polled.Count == 0)
            {
                var (status, body) = await RequestAsync(HttpMethod.Get);
                Assert.True(status == HttpStatusCode.OK || body.Contains("Session ID unknown", StringComparison.Ordinal), $"{status}: {body}");
                Split(status == HttpStatusCode.OK ? body : version == 3 ? "1:1" : "1").ForEach(_polled.Enqueue);
            }

            if (_polled.Dequeue() is { Text: not "6" } packet)
            {
                return packet.Text == "1" ? null : packet;
            }
        }
    }

    public async Task<string?> NextTextAsync() => await NextAsync() is { } packet ? Assert.IsType<string>(packet.Text) : null;

    /// <summary>The next frame, or null for a close frame, which is answered, and for a connection that was dropped.</summary>
    public async Task<EngineIoPacket?> ReadAsync(WebSocket socket)
    {
        var bytes = new ArrayBufferWriter<byte>();
        ValueWebSocketReceiveResult part;
        try
        {
            do
            {
                part = await socket.ReceiveAsync(bytes.GetMemory(4096), default).InTime();
                bytes.Advance(part.Count);
            }
            while (!part.EndOfMessage);

            if (part.MessageType == WebSocketMessageType.Close)
            {
                await socket.CloseOutputAsync(WebSocketCloseStatus.NormalClosure, null, default).InTime();
                return null;
            }
        }
        catch (WebSocketException error) when (error.WebSocketErrorCode == WebSocketError.ConnectionClosedPrematurely)
        {
            return null;
        }

        if (part.MessageType == WebSocketMessageType.Text)
        {
            return new(Encoding.UTF8.GetString(bytes.WrittenSpan));
        }

        Assert.True(version == 4 || bytes.WrittenSpan[0] == 4, "In version 3 a binary frame begins with its type.");
        return new(null, bytes.WrittenSpan[(version == 3 ? 1 : 0)..].ToArray());
    }

    /// <summary>Drops the socket or the open requests, without a goodbye.</summary>
    public void Dispose()
    {
        _cut.Cancel();
        Socket?.Dispose();
    }

    private List<EngineIoPacket> Split(string body)
    {
        var texts = version == 3 ? [] : body.Split('\x1e').ToList();
        for (var at = 0; version == 3 && at < body.Length; at += texts[^1].Length)
        {
            var length = body[at..body.IndexOf(':', at)];
            at += length.Length + 1;
            texts.Add(body.Substring(at, int.Parse(length, null)));
        }

        return texts.ConvertAll(text => text[0] == 'b' ? new EngineIoPacket(null, Convert.FromBase64String(text[(version == 3 ? 2 : 1)..])) : new(text));
    }
}
