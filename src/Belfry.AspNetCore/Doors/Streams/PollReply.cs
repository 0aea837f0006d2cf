using Belfry.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Streams;

/// <summary>The answer to a poll.</summary>
internal static class PollReply
{
    // These describe one connection or one framing of the body, and so are the web server's to set.
    private static readonly HashSet<string> s_connectionHeaders = new(StringComparer.OrdinalIgnoreCase)
    {
        "Connection", "Content-Length", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Proxy-Connection", "TE", "Trailer",
        "Transfer-Encoding", "Upgrade",
    };

    public static bool CanCarry(Message message) =>
        message.Kind == MessageKind.Published && (message.Bodies?.Response is not null || message.Data.Length > 0);

    public static Task SendAsync(HttpContext context, Bookmark bookmark, Message? message, SessionEnd end)
    {
        if (message?.Bodies?.Response is { } published)
        {
            return SendPublishedAsync(context, bookmark, message.Channel, published);
        }

        BelfryHeaders.Set(context.Response.Headers, bookmark, message?.Channel);
        if (message is not null)
        {
            return context.Response.SendAsync("application/json; charset=utf-8", message.Data);
        }

        context.Response.StatusCode = StatusCodes.Status204NoContent;
        return end.IsFailure
            ? context.RefuseAsync(new Refusal(end.Cause switch { EndCause.TokenExpired => 401, EndCause.Refused => 403, _ => 503 }, "", end.Text))
            : Task.CompletedTask;
    }

    private static Task SendPublishedAsync(HttpContext context, Bookmark bookmark, string channel, ResponseBody published)
    {
        var response = context.Response;
        response.StatusCode = published.Status;
        context.Features.GetRequiredFeature<IHttpResponseFeature>().ReasonPhrase = published.Reason;
        var headers = published.Headers.Where(header => IsPassedOn(header.Key))
            .ToLookup(header => header.Key, header => header.Value, StringComparer.OrdinalIgnoreCase);
        foreach (var header in headers)
        {
            response.Headers[header.Key] = header.ToArray();
        }

        BelfryHeaders.Set(response.Headers, bookmark, channel, headers.Select(header => header.Key));
        return published.Status is StatusCodes.Status204NoContent or StatusCodes.Status205ResetContent or StatusCodes.Status304NotModified
            ? Task.CompletedTask
            : response.SendAsync(response.ContentType ?? "text/plain; charset=utf-8", published.Body);
    }

    private static bool IsPassedOn(string name) =>
        !s_connectionHeaders.Contains(name) && !name.StartsWith("Grip-", StringComparison.OrdinalIgnoreCase);
}
