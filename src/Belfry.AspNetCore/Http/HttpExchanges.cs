using System.Text;
using Belfry.Telemetry;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Http;

/// <summary>Reading requests and writing responses the same way at every door.</summary>
internal static class HttpExchanges
{
    public static bool AcceptsEventStream(this HttpRequest request) =>
        request.Headers.Accept.ToString().Contains(ServerSentEvents.ContentType, StringComparison.OrdinalIgnoreCase);

    public static bool HasType(this HttpRequest request, string type) =>
        request.ContentType?.StartsWith(type, StringComparison.OrdinalIgnoreCase) == true;

    /// <summary>Null unless the body is packed in a way that no door reads.</summary>
    public static Refusal? CheckPacking(this HttpRequest request) =>
        request.HasType("multipart/") || request.Headers.ContentEncoding is not ([] or ["identity"])
            ? new Refusal(StatusCodes.Status415UnsupportedMediaType, "", "The body must be neither multipart nor compressed")
            : null;

    /// <summary>The body as <see cref="UnicodeText.ToUtf8"/> gives it, or null as soon as it is known to be larger than the limit.</summary>
    /// <param name="request">The request.</param>
    /// <param name="mostBytes">The limit.</param>
    /// <param name="asSent">Whether to leave the encoding to the caller.</param>
    public static async Task<byte[]?> ReadBodyAsync(this HttpRequest request, int mostBytes, bool asSent = false)
    {
        if (request.ContentLength > mostBytes)
        {
            return null;
        }

        // The web server's own limit would refuse without naming ours.
        if (request.HttpContext.Features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } serverLimit)
        {
            serverLimit.MaxRequestBodySize = null;
        }

        var body = default(PooledBuffer);
        try
        {
            for (var done = false; !done && body.Length <= mostBytes;)
            {
                var read = await request.BodyReader.ReadAsync();
                foreach (var segment in read.Buffer)
                {
                    body.Append(segment.Span);
                }

                request.BodyReader.AdvanceTo(read.Buffer.End);
                done = read.IsCompleted;
            }

            return body.Length > mostBytes ? null : asSent ? body.Span.ToArray() : UnicodeText.ToUtf8(body.Span.ToArray());
        }
        finally
        {
            body.Release();
        }
    }

    /// <summary>Ends a request whose body is broken or cut short, which the web server would log as the application's error.</summary>
    public static async Task GuardBodyAsync(this HttpContext context, Task handling)
    {
        try
        {
            await handling;
        }
        catch (BadHttpRequestException error)
        {
            context.Response.Headers.Connection = "close";
            await context.RefuseAsync(new Refusal(error.StatusCode, "", "Bad request"));
        }
        catch (ConnectionResetException)
        {
            context.Abort();
        }
    }

    public static void ForbidCaching(this HttpResponse response)
    {
        response.Headers.CacheControl = "no-cache, no-store";
        response.Headers.XContentTypeOptions = "nosniff";
    }

    public static async Task SendAsync(this HttpResponse response, string contentType, ReadOnlyMemory<byte> body)
    {
        response.ContentType = contentType;
        response.ContentLength = body.Length;
        await response.BodyWriter.WriteAsync(body);
    }

    public static Task RequireWebSocketAsync(this HttpContext context)
    {
        // HTTP/2 has no such header.
        if (HttpProtocol.IsHttp11(context.Request.Protocol))
        {
            context.Response.Headers.Upgrade = "websocket";
        }

        return context.RefuseAsync(new Refusal(StatusCodes.Status426UpgradeRequired, "", "This address takes only WebSockets"));
    }

    /// <param name="context">The request.</param>
    /// <param name="refusal">What the client is told.</param>
    /// <param name="detail">What the operator is told besides, where the protocol fixes the client's words.</param>
    public static Task RefuseAsync(this HttpContext context, Refusal refusal, string? detail = null)
    {
        var noted = detail is null ? refusal : refusal with { Text = $"{refusal.Text}. {detail}" };
        context.RequestServices.GetRequiredService<Totals>().CountRefusal(noted.OfPath(context));
        context.Response.StatusCode = refusal.HttpStatus;
        return context.Response.SendAsync("text/plain; charset=utf-8", Encoding.UTF8.GetBytes(refusal.Sentence));
    }
}
