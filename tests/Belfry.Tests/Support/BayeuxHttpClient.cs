using System.Net;
using System.Text;
using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Bayeux over one of the three polling transports, each spoken as Faye's client does.</summary>
internal sealed class BayeuxHttpClient(TestHost host, Via via, (string Name, string Value)[] headers) : BayeuxClient
{
    protected override string ConnectionType => via switch
    {
        Via.CrossOrigin => "cross-origin-long-polling",
        Via.Jsonp => "callback-polling",
        _ => "long-polling",
    };

    public Task<HttpResponseMessage> SendAsync(string json, CancellationToken cancel = default)
    {
        var request = via == Via.Jsonp
            ? new HttpRequestMessage(HttpMethod.Get, $"{host.Mount}?message={Uri.EscapeDataString(json)}&jsonp=cb")
            : new HttpRequestMessage(HttpMethod.Post, host.Mount)
            {
                Content = via == Via.CrossOrigin
                    ? new StringContent($"message={Uri.EscapeDataString(json)}", Encoding.UTF8, "text/plain")
                    : new StringContent(json, Encoding.UTF8, "application/json"),
            };
        Array.ForEach(headers, header => request.Headers.TryAddWithoutValidation(header.Name, header.Value));
        return host.Http.SendAsync(request, cancel);
    }

    /// <summary>All that the response holds, in its order.</summary>
    public async Task<JsonElement[]> ExchangeAsync(string json, CancellationToken cancel = default)
    {
        using var response = await SendAsync(json, cancel);
        var body = await response.Content.ReadAsStringAsync(cancel);
        Assert.True(response.StatusCode == HttpStatusCode.OK, $"{response.StatusCode}: {body}");
        return Wire.Messages(via == Via.Jsonp ? body["/**/cb(".Length..^");".Length] : body);
    }

    public override async Task<JsonElement> CallAsync(string json)
    {
        var messages = await ExchangeAsync(json);
        Array.ForEach(Array.FindAll(messages, Wire.IsDelivery), Deliveries.Enqueue);
        return Assert.Single(messages, message => !message.IsDelivery());
    }

    /// <summary>Returns once the server holds a connect. A marker behind it in its batch shows that, and is left out of the answer.</summary>
    /// <returns>The answer to come.</returns>
    public async Task<Task<JsonElement[]>> HoldAsync(CancellationToken cancel = default)
    {
        var marker = $"/service/{Guid.NewGuid():N}";
        var markers = await host.Server.SubscribeAsync<int>(marker, cancel).InTime();
        var answer = AnswerAsync();
        await markers.FirstAsync(1);
        return answer;

        async Task<JsonElement[]> AnswerAsync() =>
            Array.FindAll(await ExchangeAsync($"[{ConnectMessage()},{PublishMessage(marker, "0")}]", cancel), message => message.Text("channel") != marker);
    }

    protected override async Task ReceiveDeliveriesAsync() => (await CallAsync(ConnectMessage())).AssertSuccess();
}
