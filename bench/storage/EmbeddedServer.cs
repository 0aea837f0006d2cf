using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Belfry.Bench;

/// <summary>Belfry in this process, with SQLite in a scratch folder and history on every channel. It listens on nothing.</summary>
internal sealed class EmbeddedServer(IHost host, Scratch folder) : IAsyncDisposable
{
    /// <summary>100 bytes of JSON.</summary>
    public static byte[] Payload { get; } = [(byte)'"', .. Enumerable.Repeat((byte)'x', 98), (byte)'"'];

    public BelfryServer Belfry { get; } = host.Services.GetRequiredService<BelfryServer>();

    public Scratch Folder => folder;

    public static async Task<EmbeddedServer> StartAsync(int historyCount)
    {
        var folder = new Scratch();
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddBelfry().UseSqlite(folder.Root)
            .AddChannel(new ChannelRule { Match = "/**", History = new() { Count = historyCount } });
        var host = builder.Build();
        await host.StartAsync();
        return new EmbeddedServer(host, folder);
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
        folder.Dispose();
    }
}
