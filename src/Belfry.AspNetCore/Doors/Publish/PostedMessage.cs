using System.Text;
using System.Text.Unicode;
using Belfry.Api;
using Belfry.Http;
using Microsoft.Net.Http.Headers;

namespace Belfry.Publish;

/// <summary>
/// Reads a body as a message: JSON if it is JSON, and otherwise a string. Its type only ever makes this stricter, since curl
/// calls every body a form and <c>fetch</c> calls it text.
/// </summary>
internal static class PostedMessage
{
    private const StringComparison AnyCase = StringComparison.OrdinalIgnoreCase;

    /// <exception cref="ApiException">The body is too large, is not text, or is not the JSON that it claims to be.</exception>
    public static async Task<Message> ReadAsync(HttpRequest request, string channel, LimitOptions limits)
    {
        ApiException.ThrowIf(request.CheckPacking());
        var body = await request.ReadBodyAsync(limits.MaxMessageBytes, asSent: true) ?? throw new ApiException(Refusal.MessageTooBig(limits));
        var text = ToUtf8(body, CharsetOf(request.ContentType));
        if (IsJson(text))
        {
            var json = text.AsSpan().Trim(" \t\r\n"u8);
            return new Message(channel, json.Length == text.Length ? text : json.ToArray());
        }

        return ClaimsJson(request.ContentType)
            ? throw new ApiException(400, "Body is not valid JSON. To publish it as a string, send it as text/plain.")
            : new Message(channel, JsonText.Quote(Encoding.UTF8.GetString(text))) { IsText = true };
    }

    private static bool IsJson(ReadOnlySpan<byte> text) => JsonText.LooksLikeJson(text) && JsonText.DepthOf(text) is not null;

    // Split by hand, so that a parameter which does not parse cannot hide the claim.
    private static bool ClaimsJson(string? contentType)
    {
        var type = (contentType ?? "").Split(';', ',')[0].Trim();
        return type.EndsWith("/json", AnyCase) || type.EndsWith("+json", AnyCase);
    }

    /// <summary>Null for UTF-8, for ASCII, which is part of it, and where none is named.</summary>
    private static Encoding? CharsetOf(string? contentType)
    {
        if (contentType?.Contains("charset", AnyCase) != true || !MediaTypeHeaderValue.TryParse(contentType, out var type))
        {
            return null;
        }

        var name = HeaderUtilities.RemoveQuotes(type.Charset).ToString().ToLowerInvariant();
        try
        {
            return name is "" or "utf-8" or "utf8" or "us-ascii" or "ascii"
                ? null
                : CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new ApiException(StatusCodes.Status415UnsupportedMediaType, $"The charset {name} is not known. Send the body as UTF-8.");
        }
    }

    private static byte[] ToUtf8(byte[] body, Encoding? charset)
    {
        var guessed = UnicodeText.EncodingOf(body);
        if (body is [0xEF, 0xBB, 0xBF, ..] or [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] or [0, 0, 0xFE, 0xFF, ..])
        {
            return Decode(body, guessed);
        }

        if (charset is not null)
        {
            // With no mark, "utf-16" does not say in which order the bytes are.
            return Decode(body, charset is UnicodeEncoding or UTF32Encoding && guessed is not UTF8Encoding ? guessed : charset);
        }

        // Zero bytes give away the encoding of JSON, but in any other text they may be just that.
        return guessed is not UTF8Encoding && UnicodeText.ToUtf8(body) is var converted && IsJson(converted)
            ? Decode(body, guessed)
            : Utf8.IsValid(body) ? body : throw NotText(Encoding.UTF8);
    }

    // Strictly: a replacement character would deliver a damaged message as a success.
    private static byte[] Decode(byte[] body, Encoding encoding)
    {
        var strict = (Encoding)encoding.Clone();
        strict.DecoderFallback = DecoderFallback.ExceptionFallback;
        try
        {
            return Encoding.UTF8.GetBytes(strict.GetString(body).TrimStart(UnicodeText.ByteOrderMark));
        }
        catch (DecoderFallbackException)
        {
            throw NotText(encoding);
        }
    }

    private static ApiException NotText(Encoding encoding) => new(
        400, $"Body is not valid {encoding.WebName.ToUpperInvariant()}. Name its charset in Content-Type, or encode binary data as base64.");
}
