using Belfry.Http;
using Belfry.Rooms;
using Belfry.Streams;
using Microsoft.Extensions.Options;

namespace Belfry.Hosting;

/// <summary>The routes of the doors that name their channel in the path.</summary>
internal static class ChannelRoutes
{
    public static void Map(IEndpointRouteBuilder group, IServiceProvider services)
    {
        var guard = services.GetRequiredService<RequestGuard>();
        var bayeux = services.GetRequiredService<IOptions<BelfryOptions>>().Value.Bayeux;
        var streams = services.GetRequiredService<StreamEndpoint>();
        MapDoor("/ws", services.GetRequiredService<RoomEndpoint>().HandleAsync);
        MapDoor("/sse", OnlyGet(streams.SendEventsAsync));
        MapDoor("/stream", OnlyGet(streams.SendBytesAsync));
        MapDoor("/poll", OnlyGet(services.GetRequiredService<PollEndpoint>().HandleAsync));

        void MapDoor(string path, Func<HttpContext, string, Task> door)
        {
            if (!bayeux.IsMountedAt(path))
            {
                guard.Map(group, $"{path}/{{**{PathNames.Parameter}}}", context => door(context, PathNames.NameIn(context)), "GET");
            }
        }
    }

    private static Func<HttpContext, string, Task> OnlyGet(Func<HttpContext, string, Task> door) => (context, channel) =>
    {
        if (HttpMethods.IsGet(context.Request.Method))
        {
            return door(context, channel);
        }

        context.Response.Headers.Allow = "GET";
        return context.RefuseAsync(new(405, "", "This address takes only GET") { HttpStatus = StatusCodes.Status405MethodNotAllowed });
    };
}
