using System.Diagnostics;

namespace Belfry.Tests.Transport;

public sealed class PauseTests() : CarrierTests(TransportMode.Auto)
{
    [Fact]
    public async Task A_loop_that_pauses_between_turns_makes_a_lockstep_client_wait_and_still_answers_everything()
    {
        var pause = TimeSpan.FromMilliseconds(50);
        Server.Options = options => options.EventLoopPause = pause;
        var (client, _) = await OpenAsync();

        var began = Stopwatch.GetTimestamp();
        for (var round = 0; round < 6; round++)
        {
            await client.ExpectEchoAsync();
        }

        Assert.True(Stopwatch.GetElapsedTime(began) >= 3 * pause);
    }
}
