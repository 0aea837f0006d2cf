using System.Text;
using System.Text.Unicode;
using Belfry.Api;
using Belfry.Epcp;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http;

namespace Belfry.Fuzz;

/// <summary>An EPCP body is refused with a cause, or its items are fit for every wire and survive being stored.</summary>
internal sealed class EpcpTarget : ITarget
{
    private static readonly LimitOptions s_limits = new() { MaxJsonDepth = 8 };

    private static readonly string[] s_items =
    [
        """{"channel":"a","id":"2","prev-id":"1","no-seq":false,"json-object":{"a":[1.0,"é"]}}""",
        """{"channel":"/a","formats":{"ws-message":{"content":"x"},"http-stream":{"content-bin":"AQL/"}}}""",
        """{"channel":"a","ws-message":{"action":"close","code":4000,"reason":"bye"},"http-stream":{"action":"close"}}""",
        """{"channel":"a","ws-message":{"type":"ping","content-bin":"AA=="}},{"channel":"b","ws-message":{"type":"text","content-bin":"w6k="}}""",
        """{"channel":"a","http-response":{"code":"201","reason":"Made","headers":{"A":"b","C":1},"body":"x"}}""",
        """{"channel":"a","http-response":{"code":204,"headers":[["A","b"]],"body-bin":""}}""",
    ];

    public IEnumerable<byte[]> Seeds => s_items.Select(item => Encoding.UTF8.GetBytes($"{{\"items\":[{item}]}}"))
        .Append(Encoding.Unicode.GetBytes("\uFEFF{\"items\":[{\"channel\":\"a\",\"json-object\":1}]}"));

    public IEnumerable<string> Words =>
        [.. ReferenceJson.Words, "binary", "pong", "send", "hint", "\"body-patch\":1,", "\"formats\":{},", "\"json-object\":null,", "=", "1005"];

    public void Check(byte[] input)
    {
        try
        {
            var request = new DefaultHttpContext { Request = { Body = new MemoryStream(input) } }.Request;
            var body = request.ReadJsonAsync(s_limits).GetAwaiter().GetResult();
            var items = body["items"].Elements().ConvertAll(EpcpItem.Read);

            var written = Must.BeJson(body.Json, "a body that is accepted").Member("items")!.Value.EnumerateArray()
                .Select(item => item.Member("formats") is { ValueKind: System.Text.Json.JsonValueKind.Object } formats ? formats : item);
            Must.Agree(
                written.Select(formats => formats.Raw("json-object")),
                items.Select(item => Must.BeJson(Envelope.Of(item.Message), "an envelope").Raw("data")),
                "data comes out as it was written");
            items.ForEach(item => CheckMessage(item.Message));
        }
        catch (ApiException refusal)
        {
            Must.Hold(refusal.Refusal.HttpStatus is 400 or 413, "a refusal blames the request");
        }
    }

    private static void CheckMessage(Message message)
    {
        var stored = MessageCodec.Encode(message);
        Must.Hold(MessageCodec.Encode(MessageCodec.Decode(stored)).AsSpan().SequenceEqual(stored), "a stored message reads back");
        Must.Hold(
            message.Bodies?.Socket switch
            {
                { Frame: SocketFrame.Text } text => Utf8.IsValid(text.Content),
                { Frame: SocketFrame.Close } close =>
                    CloseReason.IsValidCode(close.CloseCode) && close.Content.Length <= 123 && Utf8.IsValid(close.Content),
                { Frame: SocketFrame.Ping or SocketFrame.Pong } control => control.Content.Length <= 125,
                _ => true,
            },
            "a frame keeps to RFC 6455");
        if (message.Bodies?.Response is { } response)
        {
            var head = string.Concat(response.Headers.Select(header => header.Key + header.Value)) + response.Reason;
            Must.Hold(response.Status is >= 200 and <= 599 && head.All(letter => letter is '\t' or (>= ' ' and <= '~')), "a response keeps to HTTP");
        }
    }
}
