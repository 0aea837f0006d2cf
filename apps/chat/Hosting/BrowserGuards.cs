namespace Belfry.Chat.Hosting;

/// <summary>Keeps other sites' code out of our pages, and their requests away from our users' cookies.</summary>
internal static class BrowserGuards
{
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
        "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types vue";

    public static void UseBrowserGuards(this WebApplication app) => app.Use((context, next) =>
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";
        headers["Referrer-Policy"] = "same-origin";
        headers.CacheControl = "no-store";

        return context.Request.IsWrite() && IsFromAnotherOrigin(context.Request)
            ? context.RefuseAsync(StatusCodes.Status403Forbidden, "A page of another origin may not change anything here.")
            : next(context);
    });

    public static bool IsWrite(this HttpRequest request) => !HttpMethods.IsGet(request.Method) && !HttpMethods.IsHead(request.Method);

    // SameSite cookies alone would let in a sibling subdomain, or another port. A program sends neither header, and has no
    // cookie to borrow.
    private static bool IsFromAnotherOrigin(HttpRequest request) =>
        request.Headers["Sec-Fetch-Site"] is [var site]
            ? site != "same-origin"
            : request.Headers.Origin is [var origin]
                && !(Uri.TryCreate(origin, UriKind.Absolute, out var page) && page.Authority == request.Headers.Host);
}
