using System.Text.Unicode;
using Belfry.Http;

namespace Belfry.Api;

/// <summary>Reads a request's body as JSON, in whichever Unicode encoding a shell or an editor has put it.</summary>
internal static class RequestBodies
{
    // What an API wraps around a message's data. The data's own depth is checked where it is known.
    private const int EnvelopeDepth = 8;

    public static async Task<JsonField> ReadJsonAsync(this HttpRequest request, LimitOptions limits) =>
        Parse(await ReadTextAsync(request, limits), limits);

    public static async Task<JsonField> ReadJsonOrFormAsync(this HttpRequest request, LimitOptions limits)
    {
        var text = await ReadTextAsync(request, limits);

        // curl calls every body a form unless it is told otherwise.
        var isForm = request.HasType("application/x-www-form-urlencoded") && text is not [] and not [(byte)'{' or (byte)'[', ..];
        return Parse(isForm ? FormJson.Convert(text, limits) : text, limits);
    }

    private static async Task<byte[]> ReadTextAsync(HttpRequest request, LimitOptions limits)
    {
        ApiException.ThrowIf(request.CheckPacking());
        var body = await request.ReadBodyAsync(limits.MaxMessageBytes) ?? throw new ApiException(Refusal.MessageTooBig(limits));
        var text = body.AsSpan().Trim(" \t\r\n"u8);
        if (!Utf8.IsValid(text))
        {
            throw new ApiException(400, "Body is not valid UTF-8.");
        }

        return text.Length == body.Length ? body : text.ToArray();
    }

    private static JsonField Parse(byte[] text, LimitOptions limits) =>
        JsonText.DepthOf(text) is not { } depth ? throw new ApiException(400, "Body is not valid JSON.")
        : depth > limits.MaxJsonDepth + EnvelopeDepth ? throw new ApiException(Refusal.TooDeep(limits))
        : new JsonField(text);
}
