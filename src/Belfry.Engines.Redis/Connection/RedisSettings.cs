using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Belfry.Access;
using Belfry.Configuration;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Turns <see cref="RedisOptions"/> into the client library's own.</summary>
internal static class RedisSettings
{
    private static readonly TimeSpan s_heartbeat = TimeSpan.FromMilliseconds(250);

    /// <summary>What is to Redis's settings as <see cref="OptionWarnings"/> is to the others.</summary>
    public static IReadOnlyList<string> Warnings(RedisOptions options) =>
        [.. new RedisAddress(options).Warnings.Append(DurationWarnings.Finer("redis.timeout", options.Timeout, s_heartbeat)).OfType<string>()];

    /// <exception cref="BelfryException">A value cannot work. The message never repeats the address, which may hold a password.</exception>
    public static ConfigurationOptions Of(RedisOptions options)
    {
        if (options.Prefix.Length == 0 || !options.Prefix.All(letter => char.IsAsciiLetterOrDigit(letter) || "-_.:".Contains(letter)))
        {
            throw new BelfryException("redis.prefix may hold only letters, digits and - _ . :");
        }

        if (options.Lease < TimeSpan.FromMilliseconds(500) || options.Lease > TimeSpan.FromMinutes(10))
        {
            throw new BelfryException("redis.lease must be between half a second and 10 minutes.");
        }

        if (options.Timeout < TimeSpan.FromMilliseconds(10) || options.Timeout > TimeSpan.FromMinutes(10))
        {
            throw new BelfryException("redis.timeout must be between 10 ms and 10 minutes.");
        }

        if (options.WaitForReplicas < 0)
        {
            throw new BelfryException("redis.waitForReplicas must be 0 or more.");
        }

        var settings = new RedisAddress(options).Settings;
        var placeholder = SecretChecks.Placeholder("redis.password", options.Password)
            ?? SecretChecks.Placeholder("redis.sentinelPassword", options.SentinelPassword)
            ?? SecretChecks.Placeholder("redis.address has a password that", settings.Password);
        if (placeholder is not null)
        {
            throw new BelfryException(placeholder);
        }

        if (options.SentinelPassword is { Length: > 0 } && string.IsNullOrEmpty(settings.ServiceName))
        {
            throw new BelfryException("redis.sentinelPassword needs a redis.address that lists the sentinels and has serviceName=NAME.");
        }

        settings.AsyncTimeout = (int)options.Timeout.TotalMilliseconds;

        // Azure's addresses turn this off. Whether Redis is a cluster is asked once, and cannot be known unconnected.
        settings.AbortOnConnectFail = true;

        // The scripts publish under the bare names, which redis.prefix keeps apart.
        settings.ChannelPrefix = default;

        // While Redis is away a publish is refused at once, instead of waiting to go out at some unknown later time.
        settings.BacklogPolicy = BacklogPolicy.FailFast;
        settings.ReconnectRetryPolicy = new LinearRetry(250);
        settings.HeartbeatInterval = s_heartbeat;

        // A link that is silently cut, or a master that has been demoted, is noticed within seconds instead of a minute.
        settings.KeepAlive = 2;
        settings.ConfigCheckSeconds = 5;
        settings.IncludeDetailInExceptions = false;
        if (options.CertificateAuthority is { } authority)
        {
            // The library's own TrustIssuer takes one certificate, where providers hand out bundles.
            var policy = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
            policy.CustomTrustStore.AddRange(LoadAuthority(authority));
            settings.Ssl = true;
            settings.SslClientAuthenticationOptions = host =>
                new() { TargetHost = host, CertificateChainPolicy = policy.Clone(), EnabledSslProtocols = settings.SslProtocols ?? default };
        }

        return settings;
    }

    private static X509Certificate2Collection LoadAuthority(string path)
    {
        try
        {
            var certificates = Pem.CertificatesIn(Pem.ReadFile(path));
            return certificates.Count > 0 ? certificates : throw new CryptographicException($"{path} holds no PEM certificate.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            throw new BelfryException($"redis.certificateAuthority cannot be read: {error.Message}");
        }
    }
}
