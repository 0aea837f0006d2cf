using Belfry.Sessions;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Streams;

public sealed class SlowStreamTests
{
    private static readonly string s_large = $"\"{new string('x', 200_000)}\"";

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

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_client_that_falls_too_far_behind_is_told_so_after_whole_events(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, new FakeTimeProvider());
        var stream = await StreamClient.OpenAsync(host, "/sse/a");
        await OverflowAsync(host);

        var events = (await stream.RestAsync()).Split("\n\n");

        Assert.All(events[1..^2], text => Assert.Equal($"data: {s_large}", text));
        Assert.StartsWith("event: close\ndata: {\"code\":1013,", events[^2], StringComparison.Ordinal);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_stream_that_is_ending_and_is_not_read_is_cut_with_a_line_in_the_log(TransportMode carrier)
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(carrier, time, options => options.Limits.MaxMessageBytes = 8_000_000);
        var stream = await StreamClient.OpenAsync(host, "/sse/a");

        // More than the kernel holds must have left the queue. A carrier that was slow to run would otherwise have no backlog to send.
        await host.PushAsync("/a", $"\"{new string('x', 7_000_000)}\"");
        var session = host.OpenSessions().Single();
        await session.SettleAsync();
        await Deadline.UntilAsync(() => session.WaitingBytes == 0);
        await OverflowAsync(host);

        await Deadline.UntilAsync(() =>
        {
            time.Advance(TimeSpan.FromSeconds(10));
            return host.OpenRequests + host.OpenSockets == 0;
        });

        Assert.Single(host.Logs.Entries, entry => entry.Message.StartsWith("A stream to 127.0.0.1 was cut", StringComparison.Ordinal));
        await Assert.ThrowsAnyAsync<IOException>(stream.RestAsync);
    }

    private static async Task OverflowAsync(TestHost host)
    {
        // The headers come before the carrier starts on the body. A queue that overflowed by then would leave no backlog to send.
        await Deadline.UntilAsync(() => host.OpenSessions() is [{ Lane: not null }]);
        while (host.OpenSessions() is [var session])
        {
            await host.PushAsync("/a", s_large);
            await session.SettleAsync();
        }
    }
}
