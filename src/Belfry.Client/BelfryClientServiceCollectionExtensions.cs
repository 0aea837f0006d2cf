using Belfry.Client;
using Microsoft.Extensions.Logging;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Registers a <see cref="BelfryClient"/>.</summary>
public static class BelfryClientServiceCollectionExtensions
{
    /// <inheritdoc cref="AddBelfryClient(IServiceCollection, string, Action{IServiceProvider, BelfryClientOptions})"/>
    public static IServiceCollection AddBelfryClient(this IServiceCollection services, string url) => services.AddBelfryClient(url, _ => { });

    /// <inheritdoc cref="AddBelfryClient(IServiceCollection, string, Action{IServiceProvider, BelfryClientOptions})"/>
    public static IServiceCollection AddBelfryClient(this IServiceCollection services, string url, Action<BelfryClientOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(configure);
        return services.AddBelfryClient(url, (_, options) => configure(options));
    }

    /// <summary>Adds one client for the whole application. It logs through the host's logging, and is disposed with the host.</summary>
    public static IServiceCollection AddBelfryClient(
        this IServiceCollection services, string url, Action<IServiceProvider, BelfryClientOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(configure);
        return services.AddSingleton(provider =>
        {
            var options = new BelfryClientOptions
            {
                Logger = provider.GetService<ILogger<BelfryClient>>(),
                TimeProvider = provider.GetService<TimeProvider>() ?? TimeProvider.System,
            };
            configure(provider, options);
            return new BelfryClient(url, options);
        });
    }
}
