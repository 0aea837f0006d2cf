using System.Security.Claims;
using System.Text.Json;
using Microsoft.Net.Http.Headers;

namespace Belfry.Http;

/// <summary>
/// A copy of a request for hooks and the callback, which go on seeing a socket's request long after Kestrel has reused or
/// dropped its context. What a browser adds by itself is left out unless the page is trusted, so that no hook can be
/// tricked into honouring it.
/// </summary>
internal sealed class RequestRecord : IRequestRecord
{
    public RequestRecord(HttpContext context, bool withCookies, ClaimsPrincipal? user, IServiceProvider services)
    {
        var (request, connection) = (context.Request, context.Connection);
        Context = new DefaultHttpContext
        {
            User = user ?? new ClaimsPrincipal(new ClaimsIdentity()),
            Items = new Dictionary<object, object?>(context.Items),
            TraceIdentifier = context.TraceIdentifier,
            RequestServices = services,
            Request =
            {
                Method = request.Method,
                Scheme = request.Scheme,
                Protocol = request.Protocol,
                PathBase = request.PathBase,
                Path = request.Path,
                QueryString = request.QueryString,
                RouteValues = new(request.RouteValues),
            },
            Connection =
            {
                Id = connection.Id,
                RemoteIpAddress = connection.RemoteIpAddress,
                RemotePort = connection.RemotePort,
                LocalIpAddress = connection.LocalIpAddress,
                LocalPort = connection.LocalPort,
                ClientCertificate = connection.ClientCertificate,
            },
        };
        foreach (var header in request.Headers)
        {
            Context.Request.Headers.Add(header);
        }

        if (!withCookies)
        {
            Context.Request.Headers.Remove(HeaderNames.Cookie);
            if (Callers.Authorization(request, "Bearer") is null)
            {
                Context.Request.Headers.Remove(HeaderNames.Authorization);
            }
        }

        // The context builds these on first use, which is not safe once incoming and outgoing hooks share it.
        _ = (Context.Request.Query, Context.Request.Cookies);
    }

    public HttpContext Context { get; }

    public JsonElement ToJson() => JsonSerializer.SerializeToElement(RequestCopy.Of(Context));

    public string? Header(string name) => Context.Request.Headers[name];
}
