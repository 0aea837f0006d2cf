using System.Collections;
using System.Globalization;
using System.Text;
using Belfry.Server.Configuration.Sources;

namespace Belfry.Server.Configuration.Binding;

/// <summary>
/// Writes layers of settings into options objects: sections key by key, lists whole. It stands in for
/// Microsoft.Extensions.Configuration, which merges lists by index (so an old access rule could outlive its
/// replacement), quotes secrets in its errors and cannot say where a value came from.
/// </summary>
internal sealed class SettingsBinder
{
    private readonly List<string> _problems = [];
    private readonly Dictionary<string, Origin> _origins = [];
    private readonly List<(string Path, Origin Origin)> _missing = [];

    public IReadOnlyList<string> Problems => _problems;

    /// <summary>Where a key such as <c>channels[0].match</c> was last set, or null if it has its default.</summary>
    public Origin? OriginOf(string path) => _origins.GetValueOrDefault(path);

    /// <param name="layers">Later ones win.</param>
    /// <param name="roots">The objects whose properties are the keys at the root.</param>
    public void Bind(IEnumerable<SectionSetting> layers, params object[] roots)
    {
        foreach (var layer in layers)
        {
            Fill(roots, layer, "");
        }

        // Only now, since one layer may start a section and another finish it.
        foreach (var (path, origin) in _missing)
        {
            Report(origin, $"{path} is missing.");
        }
    }

    private void Fill(object[] owners, SectionSetting section, string sectionPath)
    {
        var keys = OptionKey.Of(owners);
        var seen = new Dictionary<OptionKey, Origin>();
        foreach (var (name, setting) in section.Entries)
        {
            if (keys.Find(key => key.Name.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase)) is not { } key)
            {
                Report(setting.Origin, $"unknown key \"{OptionKey.Join(sectionPath, name)}\". {Suggest(name, keys, sectionPath)}");
                continue;
            }

            var path = OptionKey.Join(sectionPath, key.Name);
            if (!seen.TryAdd(key, setting.Origin))
            {
                Report(setting.Origin, $"{path} is set twice (also in {seen[key].Place}).");
                continue;
            }

            _origins[path] = setting.Origin;
            _missing.RemoveAll(required => required.Path == path);
            if (setting is TextSetting { Text: null } && key.AllowsNull)
            {
                _missing.RemoveAll(required => required.Path.StartsWith($"{path}.", StringComparison.Ordinal));
                key.Assign(null);
            }
            else if (Read(setting, key.Type, key.Value, key.IsPath, path) is { } value)
            {
                key.Assign(value);
            }
        }
    }

    /// <returns>Null once a problem is reported.</returns>
    private object? Read(Setting setting, Type type, object? current, bool isPath, string path)
    {
        if (Scalar.For(type) is { } scalar)
        {
            return isPath ? ReadPath(setting, path) : ReadScalar(setting, scalar, path);
        }

        if (setting is TextSetting { Origin.TextOnly: true, Text: { } text } && text.TrimStart() is ['[' or '{', ..])
        {
            var origin = setting.Origin with { TextOnly = false };
            setting = JsonSettings.Parse(Encoding.UTF8.GetBytes(text), _ => origin)!;
        }

        return OptionKey.ItemTypeOf(type) is { } itemType ? ReadList(setting, itemType, isPath, path) : ReadSection(setting, type, current, path);
    }

    private object? ReadScalar(Setting setting, Scalar scalar, string path)
    {
        if (setting is TextSetting { Text: { } text } && scalar.Parse(text) is { } value)
        {
            return value;
        }

        var found = setting switch
        {
            ListSetting => ", not a list",
            TextSetting { Text: null } => ", not null",
            TextSetting written => OptionKey.IsSecret(path) ? "" : $", not \"{written.Text}\"",
            _ => ", not a section",
        };
        return Report(setting.Origin, $"{path} must be {scalar.Expected}{found}.");
    }

    // A control character is nearly always a Windows path such as "C:\new\tls.pfx", read as JSON escapes.
    private object? ReadPath(Setting setting, string path) =>
        setting is TextSetting { Text: { } text } && text.Trim() is { Length: > 0 } file && !file.Any(char.IsControl)
            ? Path.GetFullPath(file, setting.Origin.Folder)
            : Report(setting.Origin, $"{path} must be a path. In JSON, a backslash is written twice.");

    private object? ReadSection(Setting setting, Type type, object? current, string path)
    {
        if (setting is not SectionSetting section)
        {
            return Report(setting.Origin, $"{path} must be a section: keys and values in {{ }}.");
        }

        if (current is null)
        {
            current = Activator.CreateInstance(type)!;
            _missing.AddRange(OptionKey.Of(current).Where(key => key.IsRequired).Select(key => (OptionKey.Join(path, key.Name), setting.Origin)));
        }

        Fill([current], section, path);
        return current;
    }

    private object? ReadList(Setting setting, Type itemType, bool isPath, string path)
    {
        IReadOnlyList<Setting>? items = setting switch
        {
            ListSetting written => written.Items,
            TextSetting { Origin.TextOnly: true, Text: { } text } =>
                [.. text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(item => new TextSetting(item, setting.Origin))],
            TextSetting { Text: not null } => [setting],
            SectionSetting { Origin.TextOnly: true } numbered => InOrder(numbered),
            _ => null,
        };

        if (items is null)
        {
            return Report(setting.Origin, setting.Origin.TextOnly
                ? $"{path} is a list and is replaced whole, so number its items from __0 with no gaps."
                : $"{path} must be a list, in [ ].");
        }

        var list = (IList)Activator.CreateInstance(typeof(List<>).MakeGenericType(itemType))!;
        foreach (var (index, item) in items.Index())
        {
            _origins[$"{path}[{index}]"] = item.Origin;
            if (Read(item, itemType, null, isPath, $"{path}[{index}]") is { } value)
            {
                list.Add(value);
            }
        }

        return list;
    }

    private static List<Setting>? InOrder(SectionSetting numbered)
    {
        var entries = numbered.Entries.OrderBy(entry => entry.Name.Length).ThenBy(entry => entry.Name, StringComparer.Ordinal).ToList();
        return entries.Index().All(entry => entry.Item.Name == entry.Index.ToString(CultureInfo.InvariantCulture))
            ? entries.ConvertAll(entry => entry.Value)
            : null;
    }

    private static string Suggest(string name, List<OptionKey> keys, string sectionPath)
    {
        // Sections that are always there come first, as the likelier home of a key that several have.
        var deeper = keys
            .OrderBy(key => key.Value is null)
            .Where(key => OptionKey.IsSection(key.Type))
            .SelectMany(key => OptionKey.Of(key.Value ?? Activator.CreateInstance(key.Type)!), (key, inner) => OptionKey.Join(key.Name, inner.Name));
        var names = keys.ConvertAll(key => key.Name);
        return Spelling.Nearest(name, names.Concat(deeper)) switch
        {
            null => $"The keys here are {string.Join(", ", names)}.",
            var nearest when nearest.Split('.') is [var section, var inner] => $"Did you mean \"{inner}\" inside \"{OptionKey.Join(sectionPath, section)}\"?",
            var nearest => $"Did you mean \"{OptionKey.Join(sectionPath, nearest)}\"?",
        };
    }

    private object? Report(Origin origin, string problem)
    {
        _problems.Add($"{origin.Place}: {problem}");
        return null;
    }
}
