// The samples of docs/storage.md
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Docs.Samples;

internal static class StorageSamples
{
    public static void SetUp(WebApplicationBuilder builder)
    {
        builder.Services.AddBelfry().UseSqlite("/var/lib/belfry");
    }
}
