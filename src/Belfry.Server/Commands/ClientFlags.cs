using System.CommandLine;
using System.Security.Cryptography;
using Belfry.Access;
using Belfry.Client;
using Belfry.Server.Configuration.Sources;

namespace Belfry.Server.Commands;

/// <summary>What <c>publish</c> and <c>subscribe</c> share: the channel, the server, and who to be there.</summary>
internal sealed class ClientFlags
{
    private const string ApiKeyVariable = "BELFRY_ApiKey";
    private const int FirstAttempts = 3;

    private readonly Argument<string> _channel = new("channel") { Description = "The channel. Its leading slash is optional." };

    private readonly Option<string> _url = new("--url")
    {
        Description = "The server: an http(s) or ws(s) mount, or tcp:// or tls:// with a port.",
        DefaultValueFactory = _ => "http://127.0.0.1:9292/faye",
    };

    private readonly Option<string> _token = new("--token") { Description = "A user's token, as belfry token prints it." };

    private readonly Option<string> _apiKey = new("--api-key")
    {
        Description = $"Act as the backend, which no rule restricts. Without --token, {ApiKeyVariable} is used if it is set.",
        HelpName = "key",
    };

    private readonly Option<string> _authority = new("--ca")
    {
        Description = "A PEM file of authorities to trust instead of the system's.",
        HelpName = "file",
    };

    public ClientFlags(Command command)
    {
        command.Add(_channel);
        foreach (var option in (Option[])[_url, _token, _apiKey, _authority])
        {
            command.Add(option);
        }
    }

    /// <summary>Connects and does the work. A server that is not there at the start is an error; one that is full is waited for.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="maxAttempts">The limit for later outages.</param>
    /// <param name="work">Gets the client and the channel.</param>
    public async Task RunAsync(ParseResult parsed, int? maxAttempts, Func<BelfryClient, string, Task> work)
    {
        try
        {
            await using var client = new BelfryClient(parsed.GetRequiredValue(_url), OptionsOf(parsed, maxAttempts));
            await WaitForEntryAsync(client, new Uri(parsed.GetRequiredValue(_url)).Authority);
            await work(client, ChannelName.Normalize(parsed.GetRequiredValue(_channel)));
        }
        catch (Exception error) when (error is BelfryClientException or ArgumentException)
        {
            throw new StartupException(error.Message.Split(" (Parameter '")[0]);
        }
    }

    private static async Task WaitForEntryAsync(BelfryClient client, string server)
    {
        var (failures, hasTold) = (0, false);
        var errors = client.WatchStateAsync().TakeWhile(change => change.State == ClientState.Connecting).Select(change => change.Error);
        await foreach (var error in errors.OfType<ConnectionException>())
        {
            if (!AsksToComeBack(error) && ++failures == FirstAttempts)
            {
                throw new StartupException($"Could not connect to {server}. {error.Message}");
            }

            if (AsksToComeBack(error) && !Interlocked.Exchange(ref hasTold, true))
            {
                await Console.Error.WriteLineAsync($"belfry: waiting for {server}. {error.Message}");
            }
        }
    }

    private static bool AsksToComeBack(ConnectionException error) =>
        (error.CloseCode ?? error.Handshake?.Status ?? (error.InnerException as RefusedException)?.Code) is 1001 or 1011 or 1013 or 429 or 503;

    private BelfryClientOptions OptionsOf(ParseResult parsed, int? maxAttempts)
    {
        // A pasted token or key may have spaces around it.
        var options = new BelfryClientOptions { Token = parsed.GetValue(_token)?.Trim(), MaxAttempts = maxAttempts };
        var isTcp = parsed.GetRequiredValue(_url).Split("://")[0].ToLowerInvariant() is "tcp" or "tls";
        var given = parsed.GetValue(_apiKey);
        if (given is not null && (isTcp || options.Token is not null))
        {
            throw new StartupException(isTcp ? "--api-key needs an HTTP or WebSocket URL." : "Give --token or --api-key, not both.");
        }

        var inEnvironment =
            VariableSettings.OfThisProcess().FirstOrDefault(one => one.Key.Equals(ApiKeyVariable, StringComparison.OrdinalIgnoreCase));
        if (options.Token is null && (given ?? inEnvironment.Value)?.Trim() is { Length: > 0 } key)
        {
            options.Headers["Authorization"] = "Bearer " + key;
        }

        if (parsed.GetValue(_authority) is { } path)
        {
            Trust(path, options);
        }

        return options;
    }

    private static void Trust(string path, BelfryClientOptions options)
    {
        try
        {
            options.TrustedAuthorities.AddRange(Pem.CertificatesIn(Pem.ReadFile(path)));
            StartupException.ThrowIfAny(options.TrustedAuthorities.Count == 0 ? [$"--ca: {path} holds no PEM certificate."] : []);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            throw new StartupException($"--ca: {error.Message}");
        }
    }
}
