using System.Text;
using System.Text.Json;
using Belfry.Bayeux;
using Belfry.Hosting;
using Belfry.Sessions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Fuzz;

/// <summary>
/// A batch is read as System.Text.Json reads it, and is then carried out by a real broker, as one HTTP request would be.
/// In the input, <c>CID</c> stands for the id of a live session.
/// </summary>
internal sealed class BayeuxTarget : ITarget
{
    private static readonly string[] s_batches =
    [
        """{"channel":"/meta/handshake","version":"1.0","supportedConnectionTypes":["websocket"],"ext":{"belfry":1,"token":"a.b.c"},"id":1}""",
        """[{"channel":"/meta/connect","clientId":"CID","connectionType":"long-polling","advice":{"timeout":0}}]""",
        """
        [{"channel":"/meta/subscribe","clientId":"CID","subscription":["/a/*","/b"],"ext":{"filter":{"n":[1,"é"]}}},
        {"channel":"/b","data":{"n":1}}]
        """,
        """{"channel":"/meta/subscribe","clientId":"CID","subscription":"/kept/a","ext":{"since":"1a-1","last":2,"presence":true}}""",
        """[{"channel":"/meta/unsubscribe","clientId":"CID","subscription":"/a"},{"channel":"/meta/disconnect","clientId":"CID"}]""",
        """{"channel":"/a/b","clientId":"CID","id":"7","d\u0061ta":[1.0,{"a":"é\n"}],"other":1,"ext":{"a":1,"user":"x"}}""",
        """{"channel":"/kept/a","clientId":"CID","data":null,"ext":{"key":"k"}}""",
        """{"channel":"/service/rpc/none","clientId":"CID","id":2,"data":{}}""",
    ];

    public IEnumerable<byte[]> Seeds => s_batches.Select(Encoding.UTF8.GetBytes);

    public IEnumerable<string> Words =>
        [.. ReferenceJson.Words, "/**", "/*", "/meta", "/service", "\"ext\":{},", "\"data\":0,", "\"successful\":true,", "\"id\":[],"];

    // Made at first use: instrumented code cannot run before the fuzzer has begun.
    private ServiceProvider Services => field ??= StartBroker();

    private BayeuxProtocol Protocol => Services.GetRequiredService<BayeuxProtocol>();

    public void Check(byte[] input)
    {
        var limits = Protocol.Broker.Limits;
        var isRead = BayeuxRequest.ParseBatch(input, limits, out var batch) is null;
        List<JsonElement>? written = ReferenceJson.OrNull(input) is not { } root ? null
            : root.ValueKind == JsonValueKind.Array ? [.. root.EnumerateArray()]
            : [root];
        var isBatch = written?.Count <= limits.MaxBatchMessages && written.TrueForAll(one => one.ValueKind == JsonValueKind.Object);
        Must.Hold(isRead == isBatch, "just an object, or an array of them, is read");
        if (!isBatch)
        {
            return;
        }

        Must.Agree(
            written!.Select(one => $"{one.GetRawText()} {one.Raw("id")} {one.Raw("data")} {one.Raw("ext")}"),
            batch.Select(one => $"{Text(one.Json)} {Text(one.Id)} {Text(one.Data)} {Text(one.Ext)}"),
            "fields are what System.Text.Json finds");
        try
        {
            CarryOut(Text(input));
        }
        finally
        {
            Services.GetRequiredService<SessionRegistry>().Sessions.ToList().ForEach(session => session.Close(SessionEnd.Left));
        }
    }

    // Its clock stands still, so that no timer adds noise to the coverage.
    private static ServiceProvider StartBroker()
    {
        var services = new ServiceCollection().AddLogging().AddSingleton<TimeProvider>(new FakeTimeProvider());
        services.AddBelfry(options =>
        {
            (options.Limits.MaxJsonDepth, options.Limits.MaxBatchMessages) = (8, 8);
            options.Channels.Add(new()
            {
                Match = "/kept/**",
                Subscribe = AllowedTo.Anyone,
                Publish = AllowedTo.Anyone,
                Presence = true,
                History = new() { Count = 2 },
            });
            options.Channels.Add(new() { Match = "/**", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone });
        });

        var provider = services.BuildServiceProvider();
        ActivatorUtilities.CreateInstance<BelfryLifetime>(provider).StartingAsync(default).GetAwaiter().GetResult();
        return provider;
    }

    private static string Text(ReadOnlyMemory<byte> json) => Encoding.UTF8.GetString(json.Span);

    private void CarryOut(string json)
    {
        var (client, listener) = (Handshake(), Handshake());
        Ask($$"""{"channel":"/meta/subscribe","clientId":"{{listener}}","subscription":"/**"}""");

        // As from a client that has gone, so that a connect is not held.
        var (requests, replies) = Ask(json.Replace("CID", client, StringComparison.Ordinal), new CancellationToken(canceled: true));
        Must.Hold(
            replies.TrueForAll(reply => reply.Member("successful")?.GetBoolean() == (reply.Member("error") is null)),
            "a reply succeeds or says why not");
        var answered = replies.ConvertAll(reply => reply.Raw("id"));
        Must.Hold(
            requests.TrueForAll(request => answered.Remove(Text(request.Id)) || Rpc.RpcMethods.IsCall(request.Channel)) && answered.Count == 0,
            "each request has one reply, with its id");

        var heard = Collect(listener);
        Collect(client);
        Must.Hold(heard.TrueForAll(one => one.Member("successful") is null && one.Member("clientId") is null), "no delivery can pass for a reply");
        Must.Hold(heard.TrueForAll(one => requests.Exists(request => Text(request.Data) == one.Raw("data"))), "data comes out as it was written");
        if (requests is [{ Channel: { } channel } only] && replies is [var reply])
        {
            var isPublished = reply.Member("error") is null && !ChannelName.IsMeta(channel) && !ChannelName.IsService(channel);
            var mayBeRepeat = !JsonText.Member(only.Ext.Span, "key").IsEmpty;
            Must.Hold(heard.Count == (isPublished ? 1 : 0) || (mayBeRepeat && heard.Count == 0), "just what is acknowledged is delivered, once");
        }
    }

    private string Handshake() => Ask("""{"channel":"/meta/handshake","version":"1.0","supportedConnectionTypes":["long-polling"]}""")
        .Answers[0].GetProperty("clientId").GetString()!;

    // The connect's own reply comes first.
    private List<JsonElement> Collect(string clientId) =>
        Ask($$$"""{"channel":"/meta/connect","clientId":"{{{clientId}}}","connectionType":"long-polling","advice":{"timeout":0}}""").Answers[1..];

    private (List<BayeuxRequest> Requests, List<JsonElement> Answers) Ask(string json, CancellationToken clientGone = default)
    {
        BayeuxRequest.ParseBatch(Encoding.UTF8.GetBytes(json), Protocol.Broker.Limits, out var batch);
        var answer = new BayeuxExchange(Protocol, new Caller()).RunAsync(batch, clientGone)
            .WaitAsync(TimeSpan.FromSeconds(15), CancellationToken.None).GetAwaiter().GetResult();
        return (batch, [.. Must.BeJson(answer, "an answer").EnumerateArray()]);
    }
}
