using Belfry.Client;
using Belfry.Sessions;
using Belfry.Tests.Support;
using CsCheck;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Client;

/// <summary>A client that is disposed stays so, and connecting again means making another, as a component that is mounted twice does.</summary>
public sealed class CallSequenceTests
{
    private static readonly Gen<Step[]> s_steps =
        Gen.Select(Gen.Enum<Call>(), Gen.Int[0, 5], Gen.Enum<Wait>(), (call, which, wait) => new Step(call, which, wait)).Array[1, 14];

    private enum Call
    {
        Connect,
        Disconnect,
        Subscribe,
        SubscribeAgain,
        Cancel,
        Publish,
    }

    private enum Wait
    {
        No,
        AYield,
        ARequest,
        TheOutcome,
    }

    public static TheoryData<ClientTransport> Transports => Clients.AllTransports;

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task Of_any_sequence_of_calls_awaited_or_not_the_last_one_wins(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        await using var bystander = Clients.To(host.Url, transport);
        var runs = int.TryParse(Environment.GetEnvironmentVariable("TEST_RUNS"), out var given) ? given : 40;

        await s_steps.SampleAsync(async steps =>
        {
            var model = new Model(host, transport);
            foreach (var step in steps)
            {
                var outcome = model.Make(step);
                await (step.Wait switch
                {
                    Wait.AYield => Task.Run(() => { }),
                    Wait.ARequest => bystander.PublishAsync("/plain/other", 0),
                    Wait.TheOutcome => Task.WhenAny(outcome),
                    _ => Task.CompletedTask,
                }).InTime();
            }

            await model.CheckAsync();
        }, iter: runs, threads: 1, print: steps => string.Join('\n', steps.AsEnumerable()));
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task Disposing_during_the_handshake_leaves_no_session_behind(ClientTransport transport)
    {
        var gate = new Gate();
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        var client = Clients.To(host.Url, transport, options => options.Extensions.Add(new Interceptor
        {
            Incoming = message => (string?)message["channel"] == "/meta/handshake" ? gate.PassAsync() : Task.CompletedTask,
        }));
        _ = client.ConnectAsync();
        await gate.ReachedAsync();

        var disposing = client.DisposeAsync();
        gate.Open();
        await disposing.InTime();

        Assert.DoesNotContain(host.Services.GetRequiredService<SessionRegistry>().Sessions, session => session.Door is "bayeux" or "tcp");
    }

    private sealed record Step(Call Call, int Which, Wait Wait);

    private sealed record Asked(BelfryClient Client, Task<ClientSubscription<int>> Subscribing, CancellationTokenSource Cancellation);

    /// <summary>Makes the calls, and keeps what they should add up to.</summary>
    private sealed class Model(TestHost host, ClientTransport transport)
    {
        private readonly string _user = Guid.NewGuid().ToString("N");
        private readonly List<Asked> _asked = [];
        private readonly List<(BelfryClient Client, Task Outcome)> _publishes = [];
        private readonly List<Task> _leaving = [];
        private BelfryClient? _open;

        private BelfryClient Open => _open ??= Clients.To(host.Url, transport, options => options.Token = TestTokens.For(_user));

        public Task Make(Step step) => step.Call switch
        {
            Call.Connect => Open.ConnectAsync(),
            Call.Disconnect => Disconnect(),
            Call.Subscribe => Subscribe(step.Which % 2),
            Call.SubscribeAgain => Subscribe(0),
            Call.Cancel => _asked.Count == 0 ? Task.CompletedTask : CancelAsync(_asked[step.Which % _asked.Count]),
            _ => Publish(),
        };

        public async Task CheckAsync()
        {
            var wanted = _asked.FindAll(one => one.Client == _open && !one.Cancellation.IsCancellationRequested);
            await Task.WhenAll([.. wanted.Select(one => one.Subscribing), .. _publishes.Select(one => one.Outcome), .. _leaving]).InTime();
            await host.Server.PublishAsync($"/plain/{_user}/0", 1);
            await host.Server.PublishAsync($"/plain/{_user}/1", 1);

            foreach (var one in _asked)
            {
                await Task.WhenAny(one.Subscribing).InTime();
                var hears = one.Subscribing.IsCompletedSuccessfully && await (await one.Subscribing).AnyAsync().InTime();
                Assert.Equal(wanted.Contains(one), hears);
            }

            await CheckPublishesAsync();
            await Disconnect().InTime();
            Assert.DoesNotContain(host.Services.GetRequiredService<SessionRegistry>().Sessions, session => session.UserId == _user);
        }

        private async Task CheckPublishesAsync()
        {
            await using var log = await Open.SubscribeAsync<int>($"/kept/{_user}", new ClientSubscriptionOptions { Last = 100 }).InTime();
            await Publish().InTime();
            var stored = await log.Select(message => message.Data).FirstAsync(_publishes.Count);

            // Each client keeps its own order.
            Assert.Equal(Enumerable.Range(0, _publishes.Count), stored.Order());
            Assert.All(stored.GroupBy(number => _publishes[number].Client), own => Assert.Equal(own.Order(), own));
        }

        private Task Disconnect()
        {
            _leaving.Add(Interlocked.Exchange(ref _open, null)?.DisposeAsync().AsTask() ?? Task.CompletedTask);
            return _leaving[^1];
        }

        private Task<ClientSubscription<int>> Subscribe(int which)
        {
            var cancellation = new CancellationTokenSource();
            _asked.Add(new(Open, Open.SubscribeAsync<int>($"/plain/{_user}/{which}", cancellation.Token), cancellation));
            return _asked[^1].Subscribing;
        }

        private Task CancelAsync(Asked one)
        {
            one.Cancellation.Cancel();
            _leaving.Add(DisposeIfAcceptedAsync());
            return _leaving[^1];

            async Task DisposeIfAcceptedAsync()
            {
                await Task.WhenAny(one.Subscribing);
                await (one.Subscribing.IsCompletedSuccessfully ? (await one.Subscribing).DisposeAsync() : default);
            }
        }

        private Task Publish()
        {
            _publishes.Add((Open, Open.PublishAsync($"/kept/{_user}", _publishes.Count)));
            return _publishes[^1].Outcome;
        }
    }
}
