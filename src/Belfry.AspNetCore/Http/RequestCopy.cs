using System.Net;
using System.Security.Claims;
using System.Text.Json.Serialization;

namespace Belfry.Http;

/// <summary>What hooks can read of a request, bar its items, route values and client certificate.</summary>
internal sealed record RequestCopy(
    string Method, string Scheme, string PathBase, string Path, string Query, string? Peer, Dictionary<string, string?[]> Headers,
    [property: JsonConverter(typeof(PrincipalJsonConverter))] ClaimsPrincipal User)
{
    public static RequestCopy Of(HttpContext context)
    {
        var request = context.Request;
        return new(
            request.Method, request.Scheme, request.PathBase.Value ?? "", request.Path.Value ?? "", request.QueryString.Value ?? "",
            context.Connection.RemoteIpAddress?.ToString(), request.Headers.ToDictionary(header => header.Key, header => header.Value.ToArray()),
            context.User);
    }

    public HttpContext ToContext()
    {
        var context = new DefaultHttpContext
        {
            User = User,
            Request = { Method = Method, Scheme = Scheme, PathBase = new(PathBase), Path = new(Path), QueryString = new(Query) },
            Connection = { RemoteIpAddress = Peer is null ? null : IPAddress.Parse(Peer) },
        };
        foreach (var (name, values) in Headers)
        {
            context.Request.Headers[name] = values;
        }

        return context;
    }
}
