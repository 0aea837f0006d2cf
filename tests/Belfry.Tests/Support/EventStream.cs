namespace Belfry.Tests.Support;

/// <summary>Reads a response of server-sent events.</summary>
internal sealed class EventStream(HttpResponseMessage response, StreamReader body) : IDisposable
{
    public HttpResponseMessage Response => response;

    public static async Task<EventStream> OpenAsync(TestHost host, string path)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, path) { Headers = { { "Accept", "text/event-stream" } } };
        var response = await host.Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        return host.Own(new EventStream(response, new StreamReader(await response.Content.ReadAsStreamAsync())));
    }

    /// <summary>The lines up to the next empty one, joined by line feeds; or null at the end of the body.</summary>
    public async Task<string?> NextBlockAsync()
    {
        var lines = new List<string>();
        while (await body.ReadLineAsync().InTime() is { Length: > 0 } line)
        {
            lines.Add(line);
        }

        return lines.Count == 0 ? null : string.Join('\n', lines);
    }

    /// <summary>The data of the next Bayeux deliveries, or of all that come before the end of the body.</summary>
    public async Task<string[]> NextDataAsync(int count = 1)
    {
        var data = new List<string>();
        while (data.Count < count && await NextBlockAsync() is { } block)
        {
            data.AddRange(block.StartsWith("data: ", StringComparison.Ordinal) ? Wire.Messages(block["data: ".Length..]).Data() : []);
        }

        return [.. data];
    }

    public void Dispose()
    {
        response.Dispose();
        body.Dispose();
    }
}
