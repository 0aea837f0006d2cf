using Belfry.Contract;
using Belfry.Engines;
using Belfry.Sessions;
using Belfry.Tests.Support;
using CsCheck;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.Channels;

public sealed class MatcherTests : IDisposable
{
    private static readonly Gen<string> s_path = Gen.OneOf("/a", "/b", "/ab").Array[0, 2].Select(segments => string.Concat(segments));
    private static readonly Gen<string> s_channel = Gen.Select(s_path, Gen.OneOf("/a", "/b"), (path, last) => path + last);
    private static readonly Gen<string> s_pattern = Gen.Select(s_path, Gen.OneOf("/a", "/b", "/*", "/**"), (path, last) => path + last);

    private readonly ServiceProvider _services = new ServiceCollection().AddLogging().AddBelfry().Services.BuildServiceProvider();

    private SubscriptionIndex Index => _services.GetRequiredService<SubscriptionIndex>();

    [Fact]
    public void After_any_changes_each_session_gets_one_copy_exactly_when_a_naive_model_says_so()
    {
        var step = Gen.Select(Gen.Int[0, 3], Gen.Bool, s_pattern, s_channel);
        step.Array[1, 80].ForEachSeeded(300, steps =>
        {
            var sessions = Enumerable.Range(0, 4).Select(_ => (Real: NewSession(), Model: new List<string>())).ToArray();
            foreach (var (who, subscribe, pattern, channel) in steps)
            {
                var (real, model) = sessions[who];
                if (subscribe)
                {
                    Assert.Null(real.Subscribe([new(pattern)]));
                    model.Add(pattern);
                }
                else
                {
                    // Half of the time it is one that the session has, which a random pattern seldom is.
                    var removed = model.Count > 0 && channel.EndsWith('a') ? model[0] : pattern;
                    real.Unsubscribe(removed);
                    model.RemoveAll(held => held == removed);
                }

                Publish(channel);
                Assert.Equal(NaivelyMatches(pattern, channel), ChannelName.Matches(pattern, channel));
                Assert.Equal(
                    sessions.Select(session => session.Model.Exists(held => NaivelyMatches(held, channel)) ? 1 : 0),
                    sessions.Select(session => Drain(session.Real)));
            }

            Array.ForEach(sessions, session => session.Real.Close(SessionEnd.Left));
        }, steps => string.Join(' ', steps));
    }

    [Theory]
    [InlineData("/a/b /a/*")]
    [InlineData("/a/b /** /a/* /a/**")]
    public async Task A_session_that_always_holds_some_match_gets_every_message_once_while_its_subscriptions_change(string cycle)
    {
        var patterns = cycle.Split(' ');
        var (moving, steady, flickering) = (NewSession(), NewSession(), NewSession());
        moving.Subscribe([new(patterns[0])]);
        steady.Subscribe([new("/a/c")]);
        using var stop = new CancellationTokenSource(Deadline.Limit);
        var changing = Task.Factory.StartNew(() =>
        {
            for (var i = 0; i < 30_000 && !stop.IsCancellationRequested; i++)
            {
                var (old, next) = (patterns[i % patterns.Length], patterns[(i + 1) % patterns.Length]);
                moving.Subscribe([new(next)]);
                moving.Unsubscribe(old);
                flickering.Subscribe([new("/a/c")]);
                flickering.Unsubscribe("/a/c");
            }
        }, TaskCreationOptions.LongRunning);

        while (!changing.IsCompleted)
        {
            Publish("/a/b");
            Assert.Equal(1, Drain(moving));
            Publish("/a/c");
            Assert.Equal(1, Drain(steady));
            Assert.InRange(Drain(flickering), 0, 1);
            Drain(moving);
        }

        await changing;
    }

    public void Dispose() => _services.Dispose();

    private static bool NaivelyMatches(string pattern, string channel)
    {
        var (wanted, segments) = (pattern.Split('/'), channel.Split('/'));
        return wanted[^1] switch
        {
            "*" => segments.SkipLast(1).SequenceEqual(wanted.SkipLast(1)),
            "**" => segments.Length >= wanted.Length && segments.Take(wanted.Length - 1).SequenceEqual(wanted.SkipLast(1)),
            _ => pattern == channel,
        };
    }

    private static int Drain(Session session)
    {
        var count = 0;
        while (session.Take() is { } delivery)
        {
            count += delivery.Count;
        }

        return count;
    }

    private Session NewSession() => new SessionReader(_services.GetRequiredService<BrokerApi>(), Caller.Server, "test").Session;

    // These sessions have no lane, so the message is in their queues when the call returns.
    private void Publish(string channel) => Assert.True(_services.GetRequiredService<IDispatcher>().Dispatch(new Message(channel, "0"u8.ToArray())).AsTask().IsCompletedSuccessfully);
}
