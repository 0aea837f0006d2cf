// The samples of docs/rpc.md
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.Docs.Samples;

internal static class RpcSamples
{
    public static void Map(WebApplication app)
    {
        app.MapBelfry();
        app.MapRpc("add", (Sum p) => p.A + p.B).Allow(AllowedTo.Anyone);
    }
}

sealed record Sum(int A, int B);
