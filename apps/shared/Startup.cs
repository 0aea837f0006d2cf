using System.Net.Sockets;

namespace Belfry.Apps;

/// <summary>Starts an application. What its operator can put right is told in one line, with no stack trace.</summary>
internal static class Startup
{
    private static readonly string[] s_addressKeys =
        [WebHostDefaults.ServerUrlsKey, WebHostDefaults.HttpPortsKey, WebHostDefaults.HttpsPortsKey];

    /// <summary>Not in appsettings.json, where it would override <c>ASPNETCORE_URLS</c> and <c>ASPNETCORE_HTTP_PORTS</c>.</summary>
    public static void UseDefaultUrl(this WebApplicationBuilder builder, string url)
    {
        var isChosen = s_addressKeys.Any(key => !string.IsNullOrEmpty(builder.Configuration[key]))
            || builder.Configuration.GetSection("Kestrel:Endpoints").Exists();
        if (!isChosen)
        {
            builder.WebHost.UseUrls(url);
        }
    }

    /// <summary>The host logs a failure to start, with its stack trace, and then throws it. Later failures are critical, and stay.</summary>
    public static void LeaveOutFailedStarts(this ILoggingBuilder logging) =>
        logging.AddFilter("Microsoft.Extensions.Hosting.Internal.Host", LogLevel.Critical);

    /// <returns>The exit code.</returns>
    public static async Task<int> RunAsync(Func<Task> serve)
    {
        try
        {
            await serve();
            return 0;
        }
        catch (Exception error) when (Explain(error) is { } line)
        {
            await Console.Error.WriteLineAsync(line);
            return 1;
        }
    }

    private static string? Explain(Exception error) => error.GetBaseException() switch
    {
        SocketException { SocketErrorCode: SocketError.AddressAlreadyInUse } =>
            $"{error.Message} Stop the program that has the port, or choose another with --urls.",
        SocketException { SocketErrorCode: SocketError.AddressNotAvailable } =>
            "Cannot listen there: this machine has no such address. Choose one of its own with --urls.",
        SocketException { SocketErrorCode: SocketError.AccessDenied } =>
            "Cannot listen there: a port below 1024 needs extra rights. Choose another with --urls.",
        ArgumentOutOfRangeException { ParamName: "port" } => "A port is a number up to 65535. Choose another with --urls.",
        InvalidOperationException { Source: "Microsoft.AspNetCore.Server.Kestrel.Core", Message: var cause } =>
            $"Cannot listen there. Give --urls an address such as http://127.0.0.1:8080, with no path. {cause.Split('\n')[0].Trim()}",
        _ => error is StartupException or BelfryException or IOException or UnauthorizedAccessException or FormatException
            ? error.Message
            : null,
    };
}
