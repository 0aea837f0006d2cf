namespace Belfry.Server.Configuration.Sources;

/// <summary>Finds and reads <c>belfry.json</c> and <c>belfry.{environment}.json</c>.</summary>
internal static class SettingsFiles
{
    public const string EnvironmentVariable = "BELFRY_ENVIRONMENT";

    private static readonly string[] EnvironmentVariables = [EnvironmentVariable, "DOTNET_ENVIRONMENT", "ASPNETCORE_ENVIRONMENT"];

    /// <summary>The full paths of the files to read. Only a file that was asked for by name has to exist.</summary>
    public static List<string> Find(string workingFolder, string? configPath, IReadOnlyDictionary<string, string> variables)
    {
        var main = Path.GetFullPath(configPath ?? "belfry.json", workingFolder);
        List<string> files = configPath is not null || Path.Exists(main) ? [main] : [];

        var environment = EnvironmentVariables
            .Select(name => variables.GetValueOrDefault(name)?.Trim())
            .FirstOrDefault(value => !string.IsNullOrEmpty(value)) ?? "production";

        // .NET capitalises these names and most other tools do not, and Linux tells the two apart.
        var lower = environment.ToLowerInvariant();
        string[] spellings = [environment, lower, char.ToUpperInvariant(lower[0]) + lower[1..]];
        files.AddRange(spellings.Select(name => Path.ChangeExtension(main, name + Path.GetExtension(main))).Where(File.Exists).Take(1));
        return files;
    }

    public static SectionSetting Read(string path)
    {
        var json = UnicodeText.ToUtf8(TextFile.ReadBytes(path, reason => $"{path} {reason}."));

        // What a failed deployment leaves behind. Starting with the defaults would hide that.
        if (json.AsSpan().Trim(" \t\r\n"u8).IsEmpty)
        {
            throw new StartupException($"{path} is empty. To use the defaults, write {{}} in it.");
        }

        var folder = Path.GetDirectoryName(path)!;
        return JsonSettings.Parse(json, line => new Origin($"{path}, line {line}", folder)) switch
        {
            null => new SectionSetting(new Origin(path, folder)),
            SectionSetting section => section,
            var other => throw new StartupException($"{other.Origin.Place}: the file must hold one JSON object, in {{ }}."),
        };
    }
}
