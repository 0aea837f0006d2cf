using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Hooks;

namespace Belfry.Tests.Core.Access;

public sealed class GrantedWildcardTests
{
    [Fact]
    public async Task A_wildcard_that_a_hook_allows_has_all_of_its_channels_but_nothing_for_services_or_other_users()
    {
        await using var host = await ApiCalls.StartAsync(
            options: options => options.Channels = [new() { Match = "/closed" }],
            belfry: belfry => belfry.Incoming(context => context.Allow()));
        var client = await host.JoinAsAsync("ann", "/**");

        await host.Server.PublishAsync("/closed", 1);
        await host.Server.PublishAsync("/service/a", 2);
        (await host.CallAsync("POST /control/notify?method=users:bob", """{"event":"e","attributes":3}""")).AssertOk();

        Assert.Equal(["1"], await host.HeardAsync(client, "/closed"));
    }
}
