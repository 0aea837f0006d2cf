using System.Collections;
using System.Text.RegularExpressions;

namespace Belfry.Server.Configuration.Sources;

/// <summary>Reads the <c>BELFRY_Section__Key</c> environment variables.</summary>
internal static partial class VariableSettings
{
    private const string Prefix = "BELFRY_";

    public static Dictionary<string, string> OfThisProcess() =>
        Environment.GetEnvironmentVariables().Cast<DictionaryEntry>().ToDictionary(
            variable => (string)variable.Key,
            variable => (string?)variable.Value ?? "",
            OperatingSystem.IsWindows() ? StringComparer.OrdinalIgnoreCase : StringComparer.Ordinal);

    public static SectionSetting Read(IReadOnlyDictionary<string, string> variables, string workingFolder)
    {
        var root = new SectionSetting(new Origin("the environment", workingFolder));
        foreach (var (name, value) in variables.Where(IsSetting).OrderBy(variable => variable.Key, StringComparer.Ordinal))
        {
            var origin = new Origin($"variable {name}", workingFolder, TextOnly: true);
            var keys = name[Prefix.Length..].Split("__");
            var section = keys[..^1].Aggregate(root, (parent, key) => Subsection(parent, key, origin));
            section.Entries.Add((keys[^1], new TextSetting(value, origin)));
        }

        return root;
    }

    private static SectionSetting Subsection(SectionSetting parent, string key, Origin origin)
    {
        foreach (var (name, value) in parent.Entries)
        {
            if (value is SectionSetting existing && name.Equals(key, StringComparison.OrdinalIgnoreCase))
            {
                return existing;
            }
        }

        var section = new SectionSetting(origin);
        parent.Entries.Add((key, section));
        return section;
    }

    private static bool IsSetting(KeyValuePair<string, string> variable) =>
        variable.Key.StartsWith(Prefix, StringComparison.OrdinalIgnoreCase)
        && variable.Key != SettingsFiles.EnvironmentVariable
        && (variable.Key.Contains("__", StringComparison.Ordinal) || !ServiceLink().IsMatch($"{variable.Key}={variable.Value}"));

    // Kubernetes sets these in every pod for a service called belfry or belfry-anything. Its BELFRY_PORT is a URL,
    // so a hopeful BELFRY_PORT=8080 is still reported instead of being ignored.
    [GeneratedRegex(@"^BELFRY_(\w+_)?(SERVICE_HOST=|SERVICE_PORT\w*=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)")]
    private static partial Regex ServiceLink();
}
