using System.Diagnostics.CodeAnalysis;
using Belfry;
using Belfry.Configuration;
using Belfry.Razor;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds live server-rendered HTML to an application that uses Razor Pages or MVC views.</summary>
public static class LiveHtmlExtensions
{
    private const int ShortestKey = 32;

    /// <summary>
    /// Adds <see cref="LiveHtml"/>, an incoming hook, and the channels <c>/live-html/**</c>, which need a signature.
    /// Who may use other channels does not change.
    /// </summary>
    public static BelfryBuilder AddLiveHtml(this BelfryBuilder builder, Action<LiveHtmlOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(builder);
        ArgumentNullException.ThrowIfNull(configure);
        if (builder.Services.Any(service => service.ServiceType == typeof(LiveHtml)))
        {
            throw new InvalidOperationException("Call AddLiveHtml() once, with all of the views.");
        }

        var options = new LiveHtmlOptions();
        configure(options);
        if (SecretChecks.Placeholder("The SigningKey", options.SigningKey) is { } placeholder)
        {
            throw new ArgumentException(placeholder, nameof(configure));
        }

        if (options.SigningKey is { Length: < ShortestKey })
        {
            throw new ArgumentException($"The SigningKey must have {ShortestKey} characters or more.", nameof(configure));
        }

        builder.Services
            .AddSingleton(options)
            .AddSingleton<ChannelSigner>()
            .AddSingleton<ViewRenderer>()
            .AddSingleton<PagePositions>()
            .AddSingleton(services => new LiveHtml(
                options, services.GetRequiredService<ViewRenderer>(), services.GetRequiredService<BelfryServer>()))
            .Configure<MvcOptions>(mvc => mvc.Filters.AddService<PagePositions>(order: int.MinValue))

            // First, so that no catch-all of the host's opens these channels.
            .PostConfigure<BelfryOptions>(belfry =>
                belfry.Channels.Insert(0, new() { Match = LiveChannels.All, History = options.History, IsBuiltIn = true }));
        return builder.OnIncoming(SignedSubscriptions.CheckAsync);
    }

    /// <summary>Serves the script that pages load, <c>/live-html/live.js</c>.</summary>
    /// <param name="endpoints">The application.</param>
    /// <param name="prefix">The same as was given to <c>MapBelfry()</c>.</param>
    public static IEndpointConventionBuilder MapLiveHtml(this IEndpointRouteBuilder endpoints, [StringSyntax("Route")] string prefix = "")
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        return endpoints.ServiceProvider.GetService<LiveHtmlOptions>() is null
            ? throw new InvalidOperationException("Call AddBelfry().AddLiveHtml() before MapLiveHtml().")
            : LiveScripts.Map(endpoints.MapGroup(prefix).MapGroup("/live-html"), endpoints.ServiceProvider);
    }
}
