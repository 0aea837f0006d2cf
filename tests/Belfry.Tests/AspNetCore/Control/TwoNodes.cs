using Belfry.Engines;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Control;

/// <summary>Two hosts that share their records and answer each other's questions, which is all that control asks of a cluster.</summary>
public abstract class TwoNodes : IAsyncLifetime
{
    private readonly MemoryRecords _records = new();
    private readonly List<OneNode> _nodes = [];

    private protected FakeTimeProvider Time { get; } = new();

    /// <summary>The one that the backend calls.</summary>
    private protected TestHost Near { get; private set; } = null!;

    private protected TestHost Far { get; private set; } = null!;

    private protected bool IsCutOff { get; set; }

    public async ValueTask InitializeAsync() => (Near, Far) = (await StartNodeAsync(), await StartNodeAsync());

    public async ValueTask DisposeAsync()
    {
        await Near.DisposeAsync();
        await Far.DisposeAsync();
        GC.SuppressFinalize(this);
    }

    private Task<TestHost> StartNodeAsync() => ApiCalls.StartAsync(
        Time,
        options => (options.Channels, options.Limits.MaxSubscriptions) = ([ApiCalls.OpenRule("/open/**")], 6),
        belfry => belfry.Services.AddSingleton<MemoryEngine>().AddSingleton<IEngine>(services =>
        {
            _nodes.Add(new OneNode());
            return new Node(services.GetRequiredService<MemoryEngine>(), _nodes[^1], this);
        }));

    private sealed class Node(MemoryEngine engine, OneNode self, TwoNodes cluster) : IEngine, INodes
    {
        public IRecordStore Records => cluster._records;

        public IMemberStore Members => engine.Members;

        public INodes Nodes => this;

        public string Self => self.Self;

        public Task StartAsync(CancellationToken cancellationToken) => engine.StartAsync(cancellationToken);

        public Task StopAsync(CancellationToken giveUp) => engine.StopAsync(giveUp);

        public ValueTask<bool> PublishAsync(Message message, IdempotencyKey? key = null) =>
            cluster.IsCutOff ? throw new EngineException("The cluster is cut off") : engine.PublishAsync(message, key);

        public ValueTask<HistoryPage> ReadAsync(HistoryQuery query) => engine.ReadAsync(query);

        public void Answer(string question, Func<byte[], Task<byte[]>> answer) => self.Answer(question, answer);

        public async Task<IReadOnlyList<byte[]>> AskAllAsync(string question, byte[] request) => cluster.IsCutOff
            ? throw new EngineException("The cluster is cut off")
            : [.. (await Task.WhenAll(cluster._nodes.Select(node => node.AskAllAsync(question, request)))).SelectMany(answers => answers)];
    }
}
