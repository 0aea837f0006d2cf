using System.Collections;
using System.CommandLine;
using System.Text.Json;
using System.Text.RegularExpressions;
using Belfry.Server.Commands;
using Belfry.Server.Configuration;
using Belfry.Server.Configuration.Binding;
using Belfry.Tests.Support;

namespace Belfry.Tests.Docs;

/// <summary>Holds the tables of keys and flags against the code.</summary>
public sealed partial class ReferenceTests
{
    private readonly Dictionary<string, OptionKey> _keys = KeysOf("", new ServerOptions(), new BelfryOptions()).ToDictionary();

    // Each key's cell in the column of defaults. A key that is listed twice throws.
    private readonly Dictionary<string, string> _documented = KeyRow()
        .Matches(Manual.ProseOf("docs/configuration.md"))
        .ToDictionary(row => row.Groups["key"].Value, row => row.Groups["default"].Value);

    [Fact]
    public void The_documented_keys_are_those_that_exist()
    {
        Assert.Empty(_keys.Keys.Except(_documented.Keys));
        Assert.Empty(_documented.Keys.Except(_keys.Keys));
    }

    [Fact]
    public void Each_documented_default_is_the_real_one()
    {
        // These depend on the machine, or are described in words.
        var fixedDefaults = _keys.Where(key => key.Value.Value is not (null or "") && key.Key is not ("eventLoops" or "callback.events"));

        Assert.All(fixedDefaults, entry =>
        {
            var (cell, key) = (_documented[entry.Key], entry.Value);
            if (key.Value is IEnumerable items and not string)
            {
                var listed = cell.StartsWith("`[", StringComparison.Ordinal)
                    ? JsonSerializer.Deserialize<string[]>(cell.Trim('`'))
                    : cell.Replace("`", "").Split(", ");
                Assert.Equal(items.Cast<object>().Select(Scalar.Format), listed);
            }
            else
            {
                Assert.Equal(key.Value, Scalar.For(key.Type)!.Parse(cell.Trim('`')));
            }
        });
    }

    [Fact]
    public void The_documented_flags_are_those_that_exist()
    {
        Command[] commands =
        [
            ServeCommand.Create(), CheckConfigCommand.Create(), PublishCommand.Create(), SubscribeCommand.Create(), TokenCommand.Create(),
            ExplainCommand.Create(), InitCommand.Create(),
        ];

        Assert.Equal(
            commands.SelectMany(command => command.Options).Select(option => option.Name).Append("--help").Distinct().Order(),
            Flag().Matches(File.ReadAllText(Repository.PathOf("docs/command-line.md"))).Select(flag => flag.Value).Distinct().Order());
    }

    private static IEnumerable<(string, OptionKey)> KeysOf(string section, params object[] owners) => OptionKey.Of(owners).SelectMany(key =>
    {
        var path = OptionKey.Join(section, key.Name);
        return OptionKey.IsSection(key.Type) ? KeysOf(path, key.Value ?? Activator.CreateInstance(key.Type)!)
            : OptionKey.ItemTypeOf(key.Type) is { } item && OptionKey.IsSection(item) ? KeysOf($"{path}[]", Activator.CreateInstance(item)!)
            : [(path, key)];
    });

    [GeneratedRegex(@"^\| `(?<key>[^`]+)` \| (?<default>[^|\n]+) \| [^|\n]+ \|", RegexOptions.Multiline)]
    private static partial Regex KeyRow();

    [GeneratedRegex("(?<=`)--[a-z-]+")]
    private static partial Regex Flag();
}
