using System.Text;
using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>One server-sent event, with the id that it set itself.</summary>
internal sealed record SentEvent(string? Name, string? Id, string? Data)
{
    public JsonElement Json => Wire.Parse(Data!);
}

/// <summary>Reads <c>/sse</c> or <c>/stream</c>. Unless it was refused, it is subscribed once it is open.</summary>
internal sealed class StreamClient(HttpResponseMessage response, Stream body) : IDisposable
{
    private readonly StreamReader _lines = new(body);

    public HttpResponseMessage Response => response;

    public static async Task<StreamClient> OpenAsync(TestHost host, string path, params (string Name, string Value)[] headers)
    {
        var response = await host.GetAsync(path, HttpCompletionOption.ResponseHeadersRead, headers);
        return host.Own(new StreamClient(response, await response.Content.ReadAsStreamAsync()));
    }

    /// <summary>Null at the end of the body.</summary>
    public Task<string?> NextLineAsync() => _lines.ReadLineAsync().InTime();

    /// <summary>Not to be mixed with reading lines or events, which reads ahead.</summary>
    public async Task<byte[]> NextBytesAsync(int count)
    {
        var bytes = new byte[count];
        await body.ReadExactlyAsync(bytes).InTime();
        return bytes;
    }

    public Task<string> RestAsync() => _lines.ReadToEndAsync().InTime();

    /// <summary>The next block that has an id or data, parsed as a browser would.</summary>
    public async Task<SentEvent> NextEventAsync()
    {
        var (name, id, data) = (default(string), default(string), default(StringBuilder));
        while (await NextLineAsync() is { } line)
        {
            switch (line.Split(": ", 2))
            {
                case [""] when id is not null || data is not null:
                    return new SentEvent(name, id, data?.ToString());
                case ["event", var value]:
                    name = value;
                    break;
                case ["id", var value]:
                    id = value;
                    break;
                case ["data", var value]:
                    data = (data?.Append('\n') ?? new StringBuilder()).Append(value);
                    break;
            }
        }

        throw new EndOfStreamException("The stream ended.");
    }

    /// <summary>The data of the next unnamed event.</summary>
    public async Task<string> NextDataAsync()
    {
        while (true)
        {
            if (await NextEventAsync() is { Name: null, Data: { } data })
            {
                return data;
            }
        }
    }

    public void Dispose()
    {
        response.Dispose();
        _lines.Dispose();
    }
}
