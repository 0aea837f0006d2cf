using Belfry.Access;
using Belfry.Hooks;
using Microsoft.AspNetCore.Http;

namespace Belfry.Http;

/// <summary>Tells the broker who sent a request.</summary>
internal sealed class Callers(HookPipeline hooks, IServiceProvider services)
{
    public Caller Identify(HttpContext context)
    {
        var caller = ThisMachine.Sent(context) ? Caller.Local : Caller.Remote;
        return hooks.HasIncoming || hooks.HasOutgoing ? caller with { Request = Copy(context) } : caller;
    }

    // Hooks go on seeing a socket's request long after Kestrel has reused or dropped its context.
    private DefaultHttpContext Copy(HttpContext context)
    {
        var (request, connection) = (context.Request, context.Connection);
        var copy = new DefaultHttpContext
        {
            User = context.User,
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
            copy.Request.Headers.Add(header);
        }

        // The context builds these on first use, which is not safe once incoming and outgoing hooks share it.
        _ = (copy.Request.Query, copy.Request.Cookies);
        return copy;
    }
}
