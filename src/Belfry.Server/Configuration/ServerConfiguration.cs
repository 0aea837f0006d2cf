using Belfry.Configuration;
using Belfry.Server.Configuration.Binding;
using Belfry.Server.Configuration.Sources;
using Belfry.Server.Hosting;
using Belfry.Server.Telemetry;

namespace Belfry.Server.Configuration;

/// <summary>The outcome of all layers, checked: files, then variables, then flags.</summary>
internal sealed class ServerConfiguration
{
    private readonly IReadOnlyList<SectionSetting> _layers;
    private readonly SettingsBinder _binder;

    private ServerConfiguration(
        string workingFolder, IReadOnlyList<string> files, IReadOnlyList<SectionSetting> layers, IReadOnlyDictionary<string, string> variables,
        Func<string, bool> usesSecret)
    {
        Files = files;
        _layers = layers;
        _binder = Bind(Server, Belfry);
        DataFolder = Server.Data ?? Path.Combine(workingFolder, "belfry-data");

        // Half-bound options would draw complaints about values that nobody wrote.
        StartupException.ThrowIfAny(_binder.Problems);

        List<string> problems = [.. new BelfryOptionsValidator().Validate(null, Belfry).Failures ?? []];
        problems.AddRange(Placeholders(Server).OfType<string>());

        // A nightly backup may read the file without the variables that give the server its secrets.
        var unused = SecretChecks.Problems(Belfry).Concat(Placeholders(Server)).OfType<string>()
            .Where(placeholder => !usesSecret(BelfryOptionsValidator.KeyOf(placeholder)));
        problems.RemoveAll(problem => unused.Contains(problem));
        problems.AddRange(Server.Redis is null ? [] : SharedStorage.Problems(Server.Redis));
        Addresses = ListenAddress.ParseAll(Server, problems);
        Otlp = new OtlpSettings(Server.Otlp, variables, problems);
        StartupException.ThrowIfAny([.. problems.Select(WithOrigin)]);
    }

    /// <summary>The files that were read, in order.</summary>
    public IReadOnlyList<string> Files { get; }

    public ServerOptions Server { get; } = new();

    public BelfryOptions Belfry { get; } = new();

    public IReadOnlyList<ListenAddress> Addresses { get; }

    public string DataFolder { get; }

    public OtlpSettings Otlp { get; }

    /// <summary>Every warning that the start logs about these settings: Belfry's own, and those about Redis.</summary>
    public IReadOnlyList<string> Warnings => [.. OptionWarnings.Of(Belfry), .. Server.Redis is { } redis ? SharedStorage.Warnings(redis) : []];

    /// <summary>With <paramref name="usesSecret"/>, only the secrets whose keys it accepts are refused for being placeholders.</summary>
    /// <exception cref="StartupException">A layer cannot be read, or holds something that cannot work.</exception>
    public static ServerConfiguration Load(
        string workingFolder, string? configPath, IReadOnlyDictionary<string, string> variables, SectionSetting flags, Func<string, bool>? usesSecret = null)
    {
        var files = SettingsFiles.Find(workingFolder, configPath, variables);
        SectionSetting[] layers = [.. files.Select(SettingsFiles.Read), VariableSettings.Read(variables, workingFolder), flags];
        return new(workingFolder, files, layers, variables, usesSecret ?? (_ => true));
    }

    /// <summary>Makes the host's own instance of the options equal to <see cref="Belfry"/>.</summary>
    public void ApplyTo(BelfryOptions options) => Bind(new ServerOptions(), options);

    /// <summary>Puts the place where a key was last set in front of a complaint that starts with that key.</summary>
    public string WithOrigin(string complaint) =>
        _binder.OriginOf(BelfryOptionsValidator.KeyOf(complaint)) is { } origin ? $"{origin.Place}: {complaint}" : complaint;

    private static IEnumerable<string?> Placeholders(ServerOptions server) => (server.Otlp.Headers ?? "").Split(',')
        .Select(header => SecretChecks.Placeholder("otlp.headers has a value that", header.Split('=', 2)[^1].Replace("Bearer ", "")))
        .Append(SecretChecks.Placeholder("certificate.password", server.Certificate?.Password));

    private SettingsBinder Bind(ServerOptions server, BelfryOptions belfry)
    {
        var binder = new SettingsBinder();
        binder.Bind(_layers, server, belfry);
        belfry.OpenTo = server.Open ? Audience.Everyone : Audience.ThisMachine;
        return binder;
    }
}
