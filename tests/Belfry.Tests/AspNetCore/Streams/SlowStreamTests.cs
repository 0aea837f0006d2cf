using Belfry.Sessions;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Streams;

public sealed class SlowStreamTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_stream_that_is_ending_waits_for_as_long_as_its_client_reads(TransportMode carrier)
    {
        const int Step = 1_000_000, Steps = 30;
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(carrier, time, options => options.Limits.MaxQueueBytes = 2 * Step * Steps);
        var stream = await StreamClient.OpenAsync(host, "/stream/a");
        for (var step = 0; step < Steps; step++)
        {
            await host.PushAsync("/a", bodies: new(Stream: new(new byte[Step])));
        }

        var session = host.Services.GetRequiredService<SessionRegistry>().Sessions.Single();
        await session.SettleAsync();
        session.Close(SessionEnd.Shutdown);
        for (var step = 0; step < Steps; step++)
        {
            await stream.NextBytesAsync(Step);
            time.Advance(TimeSpan.FromSeconds(2));
        }

        Assert.Equal("", await stream.RestAsync());
    }
}
