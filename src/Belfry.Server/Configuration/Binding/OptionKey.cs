using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;

namespace Belfry.Server.Configuration.Binding;

/// <summary>One property of an options object, seen as a configuration key.</summary>
internal sealed class OptionKey(object owner, PropertyInfo property)
{
    private static readonly string[] SecretWords = ["secret", "password", "token", "key", "headers"];

    // Listed one by one, so that a new key with such a word is hidden until somebody has thought about it.
    private static readonly string[] NoSecrets =
        ["tokens.issuer", "tokens.audience", "tokens.cookie", "accounts.tokenLifetime", "channelTokens.algorithm"];

    public string Name { get; } = JsonNamingPolicy.CamelCase.ConvertName(property.Name);

    public Type Type { get; } = Nullable.GetUnderlyingType(property.PropertyType) ?? property.PropertyType;

    public bool IsPath => property.GetCustomAttribute<StringSyntaxAttribute>()?.Syntax == "path";

    public bool IsRequired => property.IsDefined(typeof(RequiredMemberAttribute));

    public bool AllowsNull => IsSettable && new NullabilityInfoContext().Create(property).WriteState == NullabilityState.Nullable;

    public object? Value => property.GetValue(owner);

    private bool IsSettable => property.SetMethod is { IsPublic: true };

    // What only code can supply, such as a delegate, is no key. Nor is OpenTo: the executable has "open" instead.
    private bool IsConfigurable =>
        !(owner is BelfryOptions && property.Name == nameof(BelfryOptions.OpenTo))
        && (IsSection(Type)
            || (IsSettable && Scalar.For(Type) is not null)
            || (ItemTypeOf(Type) is { } item
                && (IsSection(item) || Scalar.For(item) is not null)
                && (IsSettable || Value is IList { IsFixedSize: false })));

    public static List<OptionKey> Of(params object[] owners) =>
    [
        .. owners
            .SelectMany(owner => owner.GetType().GetProperties(BindingFlags.Public | BindingFlags.Instance), (owner, property) => new OptionKey(owner, property))
            .Where(key => key.IsConfigurable),
    ];

    /// <summary>The type of the items, if a <see cref="List{T}"/> can stand for this type.</summary>
    public static Type? ItemTypeOf(Type type) =>
        type.GenericTypeArguments is [var item] && type.IsAssignableFrom(typeof(List<>).MakeGenericType(item)) ? item : null;

    public static bool IsSection(Type type) =>
        type is { IsClass: true, IsAbstract: false } && !type.IsAssignableTo(typeof(IEnumerable)) && type.GetConstructor(Type.EmptyTypes) is not null;

    /// <summary>Whether the value at a path such as <c>certificate.password</c> must never be shown.</summary>
    public static bool IsSecret(string path) =>
        !NoSecrets.Contains(path) && SecretWords.Any(word => path.Contains(word, StringComparison.OrdinalIgnoreCase));

    public static string Join(string section, string name) => section.Length == 0 ? name : $"{section}.{name}";

    /// <summary>Sets the property. A get-only list is refilled, and a get-only section was filled in place.</summary>
    public void Assign(object? value)
    {
        if (IsSettable)
        {
            property.SetValue(owner, value);
        }
        else if (Value is IList list && value is IList items)
        {
            list.Clear();
            foreach (var item in items)
            {
                list.Add(item);
            }
        }
    }
}
