using Belfry.Contract;
using Belfry.Sessions;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.Sessions;

public sealed class SessionTests : ISessionHandler
{
    private int _signals;

    public string Door => "test";

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_delivery_to_a_session_that_keeps_up_allocates_nothing(bool comesFromHooks)
    {
        await using var host = await TestHost.StartAsync();
        var session = host.Services.GetRequiredService<BrokerApi>().CreateSession(this, new Caller());
        var message = new Message("/a", "1"u8.ToArray());
        Pass();

        var before = GC.GetAllocatedBytesForCurrentThread();
        Pass();

        Assert.Equal((0L, 2), (GC.GetAllocatedBytesForCurrentThread() - before, _signals));

        void Pass()
        {
            if (comesFromHooks)
            {
                session.Enqueue(message);
            }
            else
            {
                session.Deliver(message, isPlain: true);
            }

            session.Take();
        }
    }

    void ISessionHandler.OnDeliveries() => _signals++;

    void ISessionHandler.OnEnded(SessionEnd end) => Assert.Fail(end.Text);
}
