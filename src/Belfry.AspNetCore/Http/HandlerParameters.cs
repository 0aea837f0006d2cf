using System.Reflection;
using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http.Metadata;

namespace Belfry.Http;

/// <summary>What holds for the parameters of every delegate that a host gives to be called with a client's JSON.</summary>
internal static partial class HandlerParameters
{
    // The delegate of an extension method has its first parameter bound already.
    public static ParameterInfo[] Of(Delegate handler) =>
        handler.Method.GetParameters()[^handler.GetType().GetMethod(nameof(Action.Invoke))!.GetParameters().Length..];

    /// <summary>How to get the parameter from a scope, or null if it is not a service.</summary>
    public static Func<IServiceProvider, object?>? AsService(ParameterInfo parameter, IServiceProvider services)
    {
        var type = parameter.ParameterType;
        if (parameter.GetCustomAttribute<FromKeyedServicesAttribute>() is { } keyed)
        {
            return scope => scope.GetRequiredKeyedService(type, keyed.Key);
        }

        // The container claims to have a sequence of anything, even of numbers.
        var item = type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IEnumerable<>) ? type.GenericTypeArguments[0] : type;
        var attributes = parameter.GetCustomAttributes().ToList();
        var isService = attributes.Exists(attribute => attribute is IFromServiceMetadata)
            || (!attributes.Exists(attribute => attribute is IFromBodyMetadata) && services.GetService<IServiceProviderIsService>()?.IsService(item) == true);
        return isService ? scope => scope.GetRequiredService(type) : null;
    }

    public static bool MayBeNull(ParameterInfo parameter) => new NullabilityInfoContext().Create(parameter).WriteState != NullabilityState.NotNull;

    /// <summary>What to tell a client whose JSON does not fit. The serializer's own message names .NET types, so only the place is added.</summary>
    public static RpcException Misfit(string sentence, JsonException error)
    {
        var place = error.Path is null or "$" ? "" : $" at {error.Path.TrimStart('$').Replace('.', '/').Replace('[', '/').Replace("]", "")}";
        var missing = MissingProperties().Match(error.Message) is { Success: true } found ? $". Missing {found.Groups[1].Value}" : "";
        return new RpcException(Refusal.Plain($"{sentence}{place}{missing}"), 400);
    }

    [GeneratedRegex("missing required properties[^:]*: '(.*)'")]
    private static partial Regex MissingProperties();
}
